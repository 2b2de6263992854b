#include "lib/net/tcp_progress.h"

#include <netinet/in.h>
#include <sys/ioctl.h>

/* The C library's tcp_info may lack the byte counts. Its header, which uv.h takes, clashes. */
#include <linux/tcp.h>

#define LOOKS_MAX 4

bool tcp_progress_of(int fd, struct tcp_progress *progress)
{
    /* The numbers belong together only if nothing arrived between the calls. */
    for (int looks = 0; looks < LOOKS_MAX; looks++) {
        struct tcp_info info = {0};
        socklen_t size = sizeof info;
        int unread = 0;
        int unread_after = 0;
        int unacknowledged = 0;
        if (ioctl(fd, FIONREAD, &unread) != 0 ||
            getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &size) != 0 ||
            size < offsetof(struct tcp_info, tcpi_segs_out) ||
            ioctl(fd, FIONREAD, &unread_after) != 0 || ioctl(fd, TIOCOUTQ, &unacknowledged) != 0)
            return false;
        *progress = (struct tcp_progress){
            .read = info.tcpi_bytes_received - (unsigned)unread,
            .acknowledged = info.tcpi_bytes_acked,
            .unacknowledged = (size_t)unacknowledged,
            .round_trip_ms = info.tcpi_rtt / 1000,
            .unheard_ms = MIN_OF(info.tcpi_last_ack_recv, info.tcpi_last_data_recv)};
        if (unread == unread_after)
            return true;
    }
    return false;
}
