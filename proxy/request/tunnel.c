#include "proxy/request/tunnel.h"

#include "lib/http/forwarding.h"
#include "lib/http/head.h"
#include "lib/net/clock.h"
#include "lib/net/dial.h"
#include "lib/net/relay.h"
#include "lib/net/socket.h"
#include "proxy/access_log.h"
#include "proxy/guard.h"
#include "proxy/pages/usage.h"
#include "proxy/role.h"
#include "proxy/state.h"
#include "proxy/upstream.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SWEEP_MS 1000

static const char established[] = "HTTP/1.1 200 Connection established\r\n\r\n";

/* What is needed only until bytes flow. Most tunnels are idle most of the time, so it is freed. */
struct opening {
    struct tunnel *tunnel;
    struct lookup lookup;
    struct dial *dial;
    struct watch watch; /* on the server, for the answer to an upgrade */
    struct timer deadline;
    struct buffer answer;
    uint16_t port;
    bool has_parent;
    struct buffer to_parent; /* what to send first, in place of the server's backlog */
    char host[HTTP_HOST_SIZE];
};

struct tunnel {
    struct list link;
    struct connection *connection;
    struct opening *opening;
    struct relay relay;
    bool is_upgrade;
    bool is_raw; /* the client does not speak HTTP */
    int status;
    struct address server;
    uint64_t began_ms, bytes_counted;
    char target[];
};

static struct list tunnels = {&tunnels, &tunnels};
static struct timer sweep;

static void count_bytes(struct tunnel *tunnel)
{
    uint64_t bytes = tunnel->relay.client.bytes_read + tunnel->relay.server.bytes_read;
    counters.tunnel_bytes += bytes - tunnel->bytes_counted;
    tunnel->bytes_counted = bytes;
}

static void end_opening(struct tunnel *tunnel)
{
    struct opening *opening = tunnel->opening;
    if (!opening)
        return;
    lookup_cancel(&opening->lookup);
    if (opening->dial)
        dial_cancel(opening->dial);
    watch_stop(&opening->watch);
    timer_stop(&opening->deadline);
    buffer_free(&opening->answer);
    buffer_free(&opening->to_parent);
    free(opening);
    tunnel->opening = NULL;
}

/* Returns the client's connection, which is still open. */
static struct connection *destroy(struct tunnel *tunnel)
{
    struct connection *connection = tunnel->connection;
    bool has_server = tunnel->relay.server.fd >= 0;
    count_bytes(tunnel);
    struct http_url url;
    if (has_server &&
        !(tunnel->is_upgrade ? http_url_parse : http_url_parse_authority)(tunnel->target, &url))
        top_note(url.host, NULL, tunnel->bytes_counted, 0);
    access_log_write(
        &(struct access_entry){.began_ms = tunnel->began_ms,
                               .client = &connection->client.address,
                               .server = has_server ? &tunnel->server : NULL,
                               .result = tunnel->status == 403 ? "TCP_DENIED" : "TCP_TUNNEL",
                               .status = tunnel->status,
                               .bytes = tunnel->relay.server.bytes_read,
                               .method = tunnel->is_upgrade ? "GET" : "CONNECT",
                               .url = tunnel->target});
    end_opening(tunnel);
    relay_stop(&tunnel->relay);
    if (has_server)
        close(tunnel->relay.server.fd);
    list_remove(&tunnel->link);
    free(tunnel);
    connection->give_way = NULL;
    return connection;
}

static void refuse(struct tunnel *tunnel, int status, const char *cause)
{
    tunnel->status = status;
    if (tunnel->is_raw) {
        ++*(status == 403 ? &counters.refused : &counters.errors);
        connection_close(destroy(tunnel));
    } else {
        server_refuse(destroy(tunnel), status, cause);
    }
}

static void fail(struct tunnel *tunnel, enum failure failure)
{
    refuse(tunnel, failure_status(failure), failure_text(failure));
}

static void on_relay_done(struct relay *relay)
{
    struct tunnel *tunnel = CONTAINER_OF(relay, struct tunnel, relay);
    bool was_declined = tunnel->is_upgrade && tunnel->status != 101 && relay->client.is_shut;
    if (was_declined)
        connection_finish(destroy(tunnel), NULL, 0);
    else
        connection_close(destroy(tunnel));
}

static void start_relay(struct tunnel *tunnel, int status)
{
    tunnel->status = status;
    counters.tunnels++;
    devices_note(&tunnel->connection->client.address);
    end_opening(tunnel);
    relay_start(&tunnel->relay, on_relay_done);
}

/* Anything but a 101 is passed on as the last response, so no later request can follow it there. */
static void pass_answer(struct tunnel *tunnel, const struct http_response *answer, size_t length)
{
    struct http_response head = {.status = answer->status, .minor_version = 1};
    http_copy_end_to_end(&head.fields, &answer->fields);
    bool has_switched = answer->status == 101;
    const char *kept = has_switched ? "Upgrade" : "Transfer-Encoding";
    if (http_fields_get(&answer->fields, kept))
        http_fields_borrow(&head.fields, kept, http_fields_get(&answer->fields, kept));
    http_fields_borrow(&head.fields, "Connection", has_switched ? "Upgrade" : "close");
    http_fields_borrow(&head.fields, "Via", own_via(answer->minor_version));

    const struct buffer *received = &tunnel->opening->answer;
    http_write_response_head(&tunnel->relay.client.backlog, &head);
    buffer_add(&tunnel->relay.client.backlog, received->data + length, received->length - length);
    http_fields_free(&head.fields);
    tunnel->relay.client.has_ended = !has_switched;
    start_relay(tunnel, answer->status);
}

static void read_answer(struct tunnel *tunnel)
{
    struct buffer *received = &tunnel->opening->answer;
    char piece[4096];
    ssize_t got = recv(tunnel->relay.server.fd, piece, sizeof piece, 0);
    if (got <= 0) {
        if (got == 0 || !socket_would_block())
            fail(tunnel, FAILURE_CLOSED);
        return;
    }
    buffer_add(received, piece, (size_t)got);
    size_t length = http_head_length(received->data, received->length);
    struct http_response answer = {0};
    if (length && http_parse_response_head(received->data, length, &answer))
        pass_answer(tunnel, &answer, length);
    else if (length || received->length > settings.max_head_size)
        fail(tunnel, FAILURE_BAD_RESPONSE);
    http_fields_free(&answer.fields);
}

static void on_handshake_ready(struct watch *watch, int events)
{
    struct tunnel *tunnel = CONTAINER_OF(watch, struct opening, watch)->tunnel;
    struct relay_side *server = &tunnel->relay.server;
    if (events & WATCH_READ) {
        read_answer(tunnel);
        return;
    }
    ssize_t sent = send(server->fd, server->backlog.data, server->backlog.length, 0);
    buffer_consume(&server->backlog, (size_t)MAX_OF(sent, 0));
    if (!server->backlog.length)
        watch_set(watch, server->fd, WATCH_READ, on_handshake_ready);
}

static void on_silence(struct timer *timer)
{
    fail(CONTAINER_OF(timer, struct opening, deadline)->tunnel, FAILURE_SILENT);
}

static void on_resolved(struct lookup *lookup);

static void go_direct(struct opening *opening)
{
    opening->has_parent = false;
    lookup_start(&opening->lookup, opening->host, settings.connect_timeout, on_resolved);
}

static void on_connected(void *context, int fd, const struct address *address, enum failure failure)
{
    struct tunnel *tunnel = context;
    struct opening *opening = tunnel->opening;
    opening->dial = NULL;
    if (failure && opening->has_parent) {
        go_direct(opening);
        return;
    }
    if (failure) {
        fail(tunnel, failure);
        return;
    }
    tunnel->server = *address;
    tunnel->relay.server.fd = fd;
    if (opening->has_parent) {
        buffer_clear(&tunnel->relay.server.backlog);
        buffer_add(&tunnel->relay.server.backlog, opening->to_parent.data,
                   opening->to_parent.length);
    }
    if (tunnel->is_upgrade) {
        watch_set(&opening->watch, fd, WATCH_READ | WATCH_WRITE, on_handshake_ready);
        timer_start(&opening->deadline, settings.origin_timeout, on_silence);
    } else {
        /* A parent's answer to CONNECT, good or bad, is the client's. */
        if (!opening->has_parent && !tunnel->is_raw)
            buffer_add_text(&tunnel->relay.client.backlog, established);
        start_relay(tunnel, 200);
    }
}

/* A browser that uses this proxy reaches its WebSocket through a tunnel too. */
static void loop_back(struct tunnel *tunnel)
{
    tunnel->status = 200;
    struct connection *connection = destroy(tunnel);
    (void)send(connection->fd, established, strlen(established), 0);
    server_adopt(connection);
}

static void on_resolved(struct lookup *lookup)
{
    struct opening *opening = CONTAINER_OF(lookup, struct opening, lookup);
    struct tunnel *tunnel = opening->tunnel;
    enum failure failure = lookup->failure;
    if (!failure)
        failure = guard_filter(&tunnel->connection->client.address, &lookup->found, opening->port);
    if (failure == FAILURE_LOOP && !tunnel->is_upgrade && !tunnel->is_raw)
        loop_back(tunnel);
    else if (failure)
        fail(tunnel, failure);
    else
        opening->dial = dial_start(&lookup->found, opening->port, settings.connect_timeout,
                                   on_connected, tunnel);
}

static void write_handshake(struct buffer *out, const struct demand *demand, bool is_to_parent)
{
    struct buffer path = {0};
    http_url_write_path(&path, &demand->url);
    struct http_request request = {.method = "GET",
                                   .target = is_to_parent ? demand->message->target : path.data,
                                   .minor_version = 1};
    upstream_fields(&request.fields, demand);
    http_fields_borrow(&request.fields, "Upgrade", "websocket");
    http_fields_borrow(&request.fields, "Connection", "Upgrade");
    http_write_request_head(out, &request);
    http_fields_free(&request.fields);
    buffer_free(&path);
}

static void write_first_words(struct buffer *out, const struct tunnel *tunnel,
                              const struct demand *demand, bool is_to_parent)
{
    if (tunnel->is_upgrade)
        write_handshake(out, demand, is_to_parent);
    else if (is_to_parent)
        buffer_printf(out, "CONNECT %s HTTP/1.1\r\nHost: %s\r\nVia: %s\r\n\r\n", tunnel->target,
                      tunnel->target, own_via(demand->message->minor_version));
}

static void begin_opening(struct tunnel *tunnel, const struct demand *demand)
{
    struct opening *opening = xmalloc(sizeof *opening);
    *opening = (struct opening){.tunnel = tunnel, .port = demand->url.port};
    memcpy(opening->host, demand->url.host, sizeof opening->host);
    tunnel->opening = opening;
    write_first_words(&tunnel->relay.server.backlog, tunnel, demand, false);

    struct endpoint parent;
    opening->has_parent = role->find_parent && role->find_parent(&demand->url, &parent, NULL);
    if (!opening->has_parent) {
        go_direct(opening);
        return;
    }
    write_first_words(&opening->to_parent, tunnel, demand, true);
    opening->dial = dial_start(&(struct addresses){{parent.address}, 1}, parent.port,
                               PARENT_CONNECT_MS, on_connected, tunnel);
}

static void on_sweep(struct timer *timer)
{
    tunnels_close_idle(settings.tunnel_timeout);
    if (!list_is_empty(&tunnels))
        timer_start(timer, MIN_OF(settings.tunnel_timeout, SWEEP_MS), on_sweep);
}

static void give_way(void *tunnel)
{
    connection_close(destroy(tunnel));
}

static struct tunnel *create(struct connection *connection, const struct http_request *request)
{
    size_t size = strlen(request->target) + 1;
    struct tunnel *tunnel = xmalloc(sizeof *tunnel + size);
    *tunnel = (struct tunnel){.connection = connection,
                              .relay = {.client.fd = connection->fd, .server.fd = -1},
                              .is_upgrade = strcmp(request->method, "CONNECT") != 0,
                              .began_ms = clock_now_ms()};
    memcpy(tunnel->target, request->target, size);
    connection->give_way = give_way;
    connection->owner = tunnel;
    list_append(&tunnels, &tunnel->link);
    if (!timer_is_running(&sweep))
        timer_start(&sweep, MIN_OF(settings.tunnel_timeout, SWEEP_MS), on_sweep);
    return tunnel;
}

void tunnel_open(struct connection *connection, const struct http_request *request)
{
    struct tunnel *tunnel = create(connection, request);
    struct demand demand = {.message = request, .client = &connection->client.address};
    const char *malformed = tunnel->is_upgrade
                                ? http_url_parse(request->target, &demand.url)
                                : http_url_parse_authority(request->target, &demand.url);
    const char *refusal = guard_refuses_client(demand.client);
    if (!refusal && !malformed)
        refusal = guard_refuses_port(demand.url.port);
    if (!malformed && tunnel->is_upgrade && demand.url.https)
        malformed = "A secure WebSocket needs CONNECT.";

    if (refusal || malformed) {
        refuse(tunnel, refusal ? 403 : 400, refusal ? refusal : malformed);
    } else if (http_via_contains(&request->fields, own_pseudonym())) {
        fail(tunnel, FAILURE_LOOP);
    } else {
        begin_opening(tunnel, &demand);
    }
}

void tunnel_relay(struct connection *connection, const struct endpoint *destination)
{
    char target[ENDPOINT_TEXT_SIZE];
    struct http_request request = {.method = "CONNECT",
                                   .target = endpoint_format(destination, target)};
    struct tunnel *tunnel = create(connection, &request);
    tunnel->is_raw = true;
    const struct address *client = &connection->client.address;
    struct addresses addresses = {{destination->address}, 1};
    if (guard_refuses_client(client) || guard_refuses_port(destination->port) ||
        guard_filter(client, &addresses, destination->port)) {
        fail(tunnel, FAILURE_FORBIDDEN);
        return;
    }
    tunnel->opening = xcalloc(1, sizeof *tunnel->opening);
    tunnel->opening->dial =
        dial_start(&addresses, destination->port, settings.connect_timeout, on_connected, tunnel);
}

void tunnels_close_idle(uint64_t idle_ms)
{
    uint64_t now = clock_now_ms();
    LIST_EACH (node, &tunnels) {
        struct tunnel *tunnel = CONTAINER_OF(node, struct tunnel, link);
        if (!tunnel->opening)
            tunnel->connection->active_ms = tunnel->relay.active_ms;
        if (tunnel->opening ? idle_ms == 0 : now - tunnel->relay.active_ms >= idle_ms)
            connection_close(destroy(tunnel));
    }
    if (list_is_empty(&tunnels))
        timer_stop(&sweep);
}

void tunnels_count_bytes(void)
{
    LIST_EACH (node, &tunnels)
        count_bytes(CONTAINER_OF(node, struct tunnel, link));
}
