/* What TCP says besides bytes: urgent data, resets, and an uplink that redials. */
#include "tests/harness/harness.h"
#include "tests/harness/namespace.h"
#include "tests/harness/raw_peer.h"

#include <poll.h>
#include <sys/socket.h>
#include <time.h>

#define REST_MS 800
#define REST_CPU_MAX_MS 40
#define FAR_ADDRESS "203.0.113.1"

/* The scenario plays both ends of a tunnel. */
struct ends {
    struct client *near;
    struct wire far;
    atomic_bool is_accepted;
};

static void hand_over(struct wire *wire, void *context)
{
    struct ends *ends = context;
    int fresh = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ends->far.socket = dup(wire->socket);
    dup2(fresh, wire->socket);
    close(fresh);
    ends->is_accepted = true;
}

static struct ends *connect_ends(struct ends *ends, const struct server *server)
{
    ends->near = client_open(stage.proxy);
    assert_status(client_tunnel(ends->near, server->authority), 200);
    WAIT_UNTIL(ends->is_accepted);
    return ends;
}

static struct ends *open_ends(void)
{
    struct ends *ends = scene_allocate(sizeof *ends);
    return connect_ends(ends, server_start("127.0.0.1", hand_over, ends));
}

static bool has_event(const struct wire *wire, short event)
{
    struct pollfd wanted = {.fd = wire->socket, .events = event};
    return poll(&wanted, 1, 0) == 1 && wanted.revents & event;
}

static void assert_reads(const struct wire *wire, const char *words)
{
    for (char byte = 0; *words; words++) {
        WAIT_UNTIL(has_event(wire, POLLIN));
        assert_int_equal(recv(wire->socket, &byte, 1, 0), 1);
        assert_int_equal(byte, *words);
    }
}

static void send_urgent(const struct wire *wire)
{
    assert_int_equal(send(wire->socket, "!", 1, MSG_OOB), 1);
}

static void reset(struct wire *wire)
{
    struct linger at_once = {.l_onoff = 1};
    setsockopt(wire->socket, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
    close(wire->socket);
    wire->socket = -1;
}

static void assert_is_reset(struct wire *wire)
{
    while (wire_fill(wire))
        continue;
    assert_true(wire->reset);
}

static void assert_urgent_byte_passes(struct wire *from, const struct wire *to)
{
    wire_send_text(from, "before");
    send_urgent(from);
    wire_send_text(from, "after");
    wire_finish_sending(from);
    WAIT_UNTIL(has_event(to, POLLPRI));
    char byte = 0;
    assert_int_equal(recv(to->socket, &byte, 1, MSG_OOB), 1);
    assert_int_equal(byte, '!');
    assert_reads(to, "beforeafter");
}

static void an_urgent_byte_crosses_a_tunnel_as_one(void)
{
    stage_start("");
    struct ends *ends = open_ends();
    assert_urgent_byte_passes(&ends->near->wire, &ends->far);
    assert_urgent_byte_passes(&ends->far, &ends->near->wire);
    close(ends->far.socket);
}

/* With `context` first, then an urgent byte, then silence. */
static bool interrupt(struct wire *wire, const struct message *request, void *context)
{
    (void)request;
    wire_send_text(wire, context);
    send(wire->socket, "!", 1, MSG_OOB);
    return true;
}

static void interrupt_origins(void)
{
    const char *const starts[] = {"", "HTTP/1.1 2", "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\na",
                                  "HTTP/1.1 204 No Content\r\n\r\n"};
    for (size_t i = 0; i < COUNT_OF(starts); i++) {
        const char *path = text("/%zu", i);
        serve(path, .handler = interrupt, .context = (void *)starts[i]);
        begin_fetch(path, "");
        begin_fetch(path, "Connection: Upgrade\r\nUpgrade: websocket\r\n");
        WAIT_UNTIL(origin_requests(stage.origin, path) >= 2);
    }
}

static void interrupt_clients(void)
{
    serve("/held", .gate = gate_new());
    const char *const starts[] = {
        "",
        "GET ht",
        "nonsense\r\n\r\n",
        text("CONNECT %s HTTP/1.1\r\nHost: a\r\n\r\n", stage.origin->authority),
        text("GET %s HTTP/1.1\r\nHost: a\r\n\r\n", url_of("/missing")),
        text("GET %s HTTP/1.1\r\nHost: a\r\n\r\n", url_of("/held")),
        text("PUT %s HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\na", url_of("/put")),
        text("PUT %s HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n9", url_of("/put")),
    };
    for (size_t i = 0; i < 2 * COUNT_OF(starts); i++) {
        struct client *client = client_open(stage.proxy);
        client_send(client, "%s", starts[i / 2]);
        proxy_counter(stage.proxy, "requests"); /* the proxy takes a turn */
        send(client->wire.socket, "!", 1, MSG_OOB | MSG_NOSIGNAL);
        client_send(client, "%s", i % 2 ? "0" : "");
    }
}

static void no_socket_spins_on_an_urgent_byte(void)
{
    stage_start("--drain-timeout 0s");
    struct raw_peer *peer = raw_peer_start(stage.proxy, MIB);
    send_urgent(&peer->wire);
    interrupt_origins();
    interrupt_clients();
    int64_t before = process_cpu_ms(stage.proxy->process);
    let_time_pass(REST_MS);
    assert_in_range(process_cpu_ms(stage.proxy->process) - before, 0, REST_CPU_MAX_MS);
    assert_true(raw_peer_sync(peer));
}

/* The proxy is frozen so that it meets the reset while it sends, and not while it reads. */
static void assert_reset_passes(struct wire *from, struct wire *to, bool is_talking)
{
    process_freeze(stage.proxy->process);
    wire_send_text(to, is_talking ? "chatter" : "");
    wire_send_text(from, "last words");
    reset(from);
    process_signal(stage.proxy->process, SIGCONT);
    assert_reads(to, "last words");
    assert_is_reset(to);
}

static void a_reset_follows_the_last_words(void)
{
    stage_start("");
    for (int is_talking = 0; is_talking < 2; is_talking++) {
        struct ends *ends = open_ends();
        assert_reset_passes(&ends->far, &ends->near->wire, is_talking);
        ends = open_ends();
        assert_reset_passes(&ends->near->wire, &ends->far, is_talking);
        close(ends->far.socket);
    }
}

static void an_end_stays_clean_if_a_reset_follows_it(void)
{
    stage_start("");
    struct ends *ends = open_ends();
    process_freeze(stage.proxy->process);
    wire_send_text(&ends->near->wire, "chatter");
    wire_send_text(&ends->far, "all");
    wire_finish_sending(&ends->far);
    reset(&ends->far);
    process_signal(stage.proxy->process, SIGCONT);
    assert_string_equal(client_read_raw(ends->near, 100), "all");
    assert_false(ends->near->wire.reset);
}

static void a_reset_after_a_half_close_ends_the_tunnel(void)
{
    stage_start("");
    struct ends *ends = open_ends();
    client_finish_sending(ends->near);
    assert_false(wire_fill(&ends->far));
    size_t files = process_open_files(stage.proxy->process);
    reset(&ends->near->wire);
    WAIT_UNTIL(process_open_files(stage.proxy->process) <= files - 2);
    close(ends->far.socket);
}

static void a_tunnel_that_the_proxy_ends_is_reset(void)
{
    stage_start("--tunnel-timeout 300ms");
    struct ends *ends = open_ends();
    assert_is_reset(&ends->near->wire);
    assert_is_reset(&ends->far);
    close(ends->far.socket);
}

static void a_redial_resets_a_tunnel_only_if_the_address_changes(void)
{
    struct host *router = host_new();
    struct host *outside = host_new();
    host_connect(router, "wan0", outside, "eth0");
    host_add_addresses(router, "wan0", "203.0.113.2/24");
    host_add_addresses(outside, "eth0", FAR_ADDRESS "/24");
    host_enter(outside);
    struct ends *ends = scene_allocate(sizeof *ends);
    const struct server *server = server_start(FAR_ADDRESS, hand_over, ends);
    host_enter(router);
    stage_start("");
    connect_ends(ends, server);
    assert_contains(process_stdout(process_run("ss -Htno dst " FAR_ADDRESS)), "keepalive");

    host_run(router, "ip address flush dev wan0");
    let_time_pass(1200); /* the proxy looks each second */
    host_add_addresses(router, "wan0", "203.0.113.2/24");
    wire_send_text(&ends->far, "push");
    assert_reads(&ends->near->wire, "push");

    host_run(router, "ip address flush dev wan0");
    host_add_addresses(router, "wan0", "203.0.113.3/24");
    assert_is_reset(&ends->near->wire);
    close(ends->far.socket);
}

int main(void)
{
    namespace_isolate();
    const struct CMUnitTest tests[] = {
        SCENARIO(an_urgent_byte_crosses_a_tunnel_as_one),
        SCENARIO(no_socket_spins_on_an_urgent_byte),
        SCENARIO(a_reset_follows_the_last_words),
        SCENARIO(an_end_stays_clean_if_a_reset_follows_it),
        SCENARIO(a_reset_after_a_half_close_ends_the_tunnel),
        SCENARIO(a_tunnel_that_the_proxy_ends_is_reset),
        SCENARIO(a_redial_resets_a_tunnel_only_if_the_address_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
