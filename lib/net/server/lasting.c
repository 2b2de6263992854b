/*
 * Exchanges that last. One whose client takes all that there is, such as an event stream, is quiet:
 * it holds little memory, so many more fit. One whose client has vanished is ended.
 */
#include "lib/net/server/server_parts.h"

#include "lib/net/socket.h"
#include "lib/net/tcp_progress.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#define LASTING_MS 500
/* While the kernel holds no more than this for a client, we hold nothing. */
#define QUIET_BYTES_MAX (32 * KIB)
#define PROBE_SECONDS_MAX 3600

/* Not at accept, so that a short connection is spared these calls. */
static void probe(struct connection *connection)
{
    uint64_t seconds = daemon_idle_seconds();
    int fd = connection->fd;
    int period = (int)MIN_OF(seconds, PROBE_SECONDS_MAX);
    socket_set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, (period + 1) / 2);
    socket_set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, (period + 11) / 12);
    socket_set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, (int)MIN_OF(seconds * 1000, INT32_MAX));
    socket_set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    connection->lasting.is_probed = true;
}

void lasting_check(struct connection *connection, uint64_t now_ms)
{
    if (connection->is_dropped)
        return;
    if (connection->state != CONNECTION_BUSY || now_ms - connection->active_ms < LASTING_MS) {
        admission_set_quiet(connection, false);
        connection->lasting.is_stalled = false;
        return;
    }
    if (!connection->lasting.is_probed)
        probe(connection);
    struct tcp_progress progress;
    if (!tcp_progress_of(connection->fd, &progress))
        return;
    bool has_moved = progress.acknowledged != connection->lasting.acknowledged;
    connection->lasting.acknowledged = progress.acknowledged;
    admission_set_quiet(connection, progress.unacknowledged <= QUIET_BYTES_MAX);
    connection->lasting.is_stalled = !connection->lasting.is_quiet && !has_moved;
    if (connection->lasting.is_stalled && server_state.limits.max_quiet &&
        admission_is_overfull()) {
        daemon_drop(connection);
        admission_set_quiet(connection, true); /* so that no other is dropped for the same place */
    }
}

void lasting_end(struct connection *connection)
{
    admission_set_quiet(connection, false);
    /* The socket may live on as a tunnel, whose client may pause for long. */
    if (connection->lasting.is_probed)
        socket_set_option(connection->fd, IPPROTO_TCP, TCP_USER_TIMEOUT, 0);
    connection->lasting = (struct lasting){0};
}
