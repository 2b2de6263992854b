#include "lib/net/client/name_query.h"

#include "lib/base/buffer.h"
#include "lib/base/log.h"
#include "lib/base/map.h"

#include <ares.h>
#include <stdlib.h>
#include <sys/stat.h>

#define TTL_MAX_SECONDS 300
#define FIRST_TRY_MS 1500
#define TRIES 3
#define TICK_MS 250
#define SYSTEM_SERVERS_FILE "/etc/resolv.conf"

struct server_socket {
    struct watch watch;
    int fd;
};

static ares_channel channel;
static struct buffer chosen_servers;
static time_t system_servers_changed;
static struct map sockets;
static size_t queries;
static struct timer tick;

static void on_socket_ready(struct watch *watch, int events)
{
    int fd = CONTAINER_OF(watch, struct server_socket, watch)->fd;
    watch_set(watch, fd, watch->events ? watch->events : WATCH_READ, on_socket_ready);
    ares_process_fd(channel, events & WATCH_READ ? fd : ARES_SOCKET_BAD,
                    events & WATCH_WRITE && !(events & WATCH_FAILED) ? fd : ARES_SOCKET_BAD);
}

static void on_socket_state(void *unused, ares_socket_t fd, int reads, int writes)
{
    (void)unused;
    struct server_socket *socket = map_get(&sockets, (uint64_t)fd);
    if (!socket) {
        socket = xcalloc(1, sizeof *socket);
        socket->fd = fd;
        map_put(&sockets, (uint64_t)fd, socket);
    }
    if (reads || writes) {
        watch_set(&socket->watch, fd, (reads ? WATCH_READ : 0) | (writes ? WATCH_WRITE : 0),
                  on_socket_ready);
        return;
    }
    watch_stop(&socket->watch);
    free(map_remove(&sockets, (uint64_t)fd));
}

static void on_tick(struct timer *timer)
{
    ares_process_fd(channel, ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    if (queries)
        timer_start(timer, TICK_MS, on_tick);
}

static time_t system_servers_time(void)
{
    struct stat status;
    return stat(SYSTEM_SERVERS_FILE, &status) == 0 ? status.st_mtime : 0;
}

static bool open_channel(void)
{
    /* No search domains: a name means the same to every client, and so does its cached page. */
    struct ares_options options = {.flags = ARES_FLAG_NOSEARCH,
                                   .timeout = FIRST_TRY_MS,
                                   .tries = TRIES,
                                   .sock_state_cb = on_socket_state};
    ares_channel fresh = NULL;
    int status = ares_init_options(&fresh, &options,
                                   ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES |
                                       ARES_OPT_DOMAINS | ARES_OPT_SOCK_STATE_CB);
    if (status == ARES_SUCCESS && chosen_servers.length)
        status = ares_set_servers_ports_csv(fresh, chosen_servers.data);
    if (status != ARES_SUCCESS) {
        log_error("cannot set up name resolution: %s", ares_strerror(status));
        if (fresh)
            ares_destroy(fresh);
        return false;
    }
    if (channel)
        ares_destroy(channel);
    channel = fresh;
    system_servers_changed = system_servers_time();
    return true;
}

bool name_queries_start(const struct endpoint *servers, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char text[ENDPOINT_TEXT_SIZE];
        buffer_printf(&chosen_servers, "%s%s", i ? "," : "", endpoint_format(&servers[i], text));
    }
    ares_library_init(ARES_LIB_INIT_ALL);
    return open_channel();
}

void name_queries_stop(void)
{
    if (channel)
        ares_destroy(channel);
    channel = NULL;
    timer_stop(&tick);
    map_free(&sockets);
    buffer_free(&chosen_servers);
    ares_library_cleanup();
}

static enum failure failure_of(int status)
{
    switch (status) {
    case ARES_SUCCESS:
    case ARES_ENOTFOUND:
    case ARES_ENODATA:
    case ARES_EBADNAME:
        return FAILURE_NO_SUCH_HOST;
    case ARES_ETIMEOUT:
        return FAILURE_NAME_TIMEOUT;
    default:
        return FAILURE_NAME_SERVER;
    }
}

static void collect(const struct ares_addrinfo *records, struct name_answer *answer)
{
    for (const struct ares_addrinfo_cname *alias = records->cnames; alias; alias = alias->next)
        answer->ttl = MIN_OF(answer->ttl, alias->ttl);
    for (const struct ares_addrinfo_node *node = records->nodes; node; node = node->ai_next) {
        struct endpoint endpoint;
        if (answer->found.count < ADDRESSES_MAX && endpoint_from_socket(node->ai_addr, &endpoint))
            answer->found.items[answer->found.count++] = endpoint.address;
        answer->ttl = MIN_OF(answer->ttl, node->ai_ttl);
    }
    answer->ttl = MAX_OF(answer->ttl, 0);
}

static void on_answer(void *context, int status, int timeouts, struct ares_addrinfo *records)
{
    (void)timeouts;
    struct name_query *query = context;
    struct name_answer answer = {.ttl = TTL_MAX_SECONDS, .failure = failure_of(status)};
    queries--;
    if (status == ARES_SUCCESS)
        collect(records, &answer);
    if (records)
        ares_freeaddrinfo(records);
    query->answered(query, &answer);
}

void name_query_start(struct name_query *query, const char *host, int family)
{
    /* A laptop's name servers change with its network, and old c-ares reads them only once. */
    if (!queries && !chosen_servers.length && system_servers_time() != system_servers_changed)
        open_channel();
    queries++;
    if (!timer_is_running(&tick))
        timer_start(&tick, TICK_MS, on_tick);
    struct ares_addrinfo_hints hints = {.ai_family = family, .ai_socktype = SOCK_STREAM};
    ares_getaddrinfo(channel, host, NULL, &hints, on_answer, query);
}

bool name_is_in_hosts_file(const char *host)
{
    struct hostent *entry = NULL;
    if (ares_gethostbyname_file(channel, host, AF_UNSPEC, &entry) != ARES_SUCCESS)
        return false;
    ares_free_hostent(entry);
    return true;
}
