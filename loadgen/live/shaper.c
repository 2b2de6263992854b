#include "loadgen/live/shaper.h"

#include "lib/base/log.h"
#include "lib/net/socket.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PIECE_SIZE (64 * KIB)

enum side_state {
    SIDE_READING,
    SIDE_CROSSING,
    SIDE_DELIVERING,
    SIDE_ENDED,
};

/* One socket, and the piece that was read from it and is on its way to the other. */
struct side {
    struct passage *passage;
    struct side *other;
    struct watch watch;
    int fd;
    enum side_state state;
    struct crossing crossing;
    uint64_t taken_ns;
    size_t length, delivered;
    char piece[PIECE_SIZE];
};

struct passage {
    struct list link;
    struct shaper *shaper;
    struct purpose purpose;
    struct side sides[2]; /* the caller's first */
};

static void close_passage(struct passage *passage)
{
    for (size_t i = 0; i < COUNT_OF(passage->sides); i++) {
        crossing_cancel(&passage->sides[i].crossing);
        watch_stop(&passage->sides[i].watch);
        close(passage->sides[i].fd);
    }
    list_remove(&passage->link);
    free(passage);
}

static bool is_outbound(const struct side *side)
{
    return side == side->passage->sides;
}

static void on_crossed(struct crossing *crossing);

static void cross(struct side *side, bool follows_piece)
{
    side->crossing.done = on_crossed;
    medium_cross(&side->passage->shaper->medium, &side->crossing, side->length, follows_piece);
}

static void on_travelled(struct crossing *crossing)
{
    cross(CONTAINER_OF(crossing, struct side, crossing), true);
}

/* These two return false if a socket has failed. */
static bool take_piece(struct side *side, bool follows_piece)
{
    ssize_t length = read(side->fd, side->piece, sizeof side->piece);
    if (length < 0)
        return socket_would_block();
    if (!length) {
        side->state = SIDE_ENDED;
        return shutdown(side->other->fd, SHUT_WR) == 0;
    }
    side->state = SIDE_CROSSING;
    side->length = (size_t)length;
    side->delivered = 0;
    side->taken_ns = uv_hrtime();
    struct shaper *shaper = side->passage->shaper;
    if (shaper->round_trip_ns && is_outbound(side)) {
        side->crossing.done = on_travelled;
        medium_delay(&shaper->distance, &side->crossing, shaper->round_trip_ns);
    } else {
        cross(side, follows_piece);
    }
    return true;
}

static bool deliver_piece(struct side *side)
{
    ssize_t length =
        write(side->other->fd, side->piece + side->delivered, side->length - side->delivered);
    if (length < 0)
        return socket_would_block();
    side->delivered += (size_t)length;
    if (side->delivered < side->length)
        return true;
    side->state = SIDE_READING;
    return take_piece(side, true);
}

static void on_ready(struct watch *watch, int events);

static void go_on(struct passage *passage, bool is_healthy)
{
    struct side *sides = passage->sides;
    if (!is_healthy || (sides[0].state == SIDE_ENDED && sides[1].state == SIDE_ENDED)) {
        close_passage(passage);
        return;
    }
    for (size_t i = 0; i < COUNT_OF(passage->sides); i++) {
        int events = (sides[i].state == SIDE_READING ? WATCH_READ : 0) |
                     (sides[i].other->state == SIDE_DELIVERING ? WATCH_WRITE : 0);
        watch_set(&sides[i].watch, sides[i].fd, events, on_ready);
    }
}

static void on_ready(struct watch *watch, int events)
{
    struct side *side = CONTAINER_OF(watch, struct side, watch);
    bool is_healthy = true;
    if ((events & WATCH_READ) && side->state == SIDE_READING)
        is_healthy = take_piece(side, false);
    if (is_healthy && (events & WATCH_WRITE) && side->other->state == SIDE_DELIVERING)
        is_healthy = deliver_piece(side->other);
    go_on(side->passage, is_healthy);
}

static void on_crossed(struct crossing *crossing)
{
    struct side *side = CONTAINER_OF(crossing, struct side, crossing);
    const struct shaper *shaper = side->passage->shaper;
    shaper->on_piece(shaper->context, &(struct piece){side->piece, side->length, is_outbound(side),
                                                      side->taken_ns, &side->passage->purpose});
    side->state = SIDE_DELIVERING;
    go_on(side->passage, deliver_piece(side));
}

/* A connection that fails later shows as a failed read. */
static int start_connecting(const struct endpoint *target)
{
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_socket(target, &address);
    int fd = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, length) != 0 && errno != EINPROGRESS) {
        close(fd);
        return -1;
    }
    return fd;
}

static void on_caller(struct watch *watch, int events)
{
    (void)events;
    struct shaper *shaper = CONTAINER_OF(watch, struct shaper, watch);
    int fds[2] = {accept4(shaper->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC), -1};
    if (fds[0] < 0)
        return;
    fds[1] = start_connecting(&shaper->target);
    if (fds[1] < 0) {
        close(fds[0]);
        return;
    }
    struct passage *passage = xcalloc(1, sizeof *passage);
    passage->shaper = shaper;
    list_append(&shaper->passages, &passage->link);
    for (size_t i = 0; i < COUNT_OF(fds); i++) {
        struct side *side = &passage->sides[i];
        side->passage = passage;
        side->other = &passage->sides[1 - i];
        side->fd = fds[i];
        socket_set_option(side->fd, IPPROTO_TCP, TCP_NODELAY, 1);
    }
    go_on(passage, true);
}

static bool start_listening(struct shaper *shaper)
{
    struct sockaddr_storage address;
    socklen_t length = endpoint_to_socket(&shaper->entrance, &address);
    shaper->listener = socket(address.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (shaper->listener < 0)
        return false;
    shaper->is_listening = true;
    socket_set_option(shaper->listener, SOL_SOCKET, SO_REUSEADDR, 1);
    return bind(shaper->listener, (struct sockaddr *)&address, length) == 0 &&
           listen(shaper->listener, SOMAXCONN) == 0 &&
           socket_local_endpoint(shaper->listener, &shaper->entrance);
}

bool shaper_open(struct shaper *shaper, double bytes_per_second)
{
    list_init(&shaper->passages);
    if (!start_listening(shaper)) {
        const char *cause = strerror(errno);
        char text[ENDPOINT_TEXT_SIZE];
        log_error("cannot listen on %s: %s", endpoint_format(&shaper->entrance, text), cause);
        return false;
    }
    watch_set(&shaper->watch, shaper->listener, WATCH_READ, on_caller);
    return medium_open(&shaper->medium, bytes_per_second) && medium_open(&shaper->distance, 0);
}

void shaper_close(struct shaper *shaper)
{
    if (!shaper->is_listening)
        return;
    LIST_EACH (node, &shaper->passages)
        close_passage(CONTAINER_OF(node, struct passage, link));
    watch_stop(&shaper->watch);
    close(shaper->listener);
    medium_close(&shaper->medium);
    medium_close(&shaper->distance);
    shaper->is_listening = false;
}
