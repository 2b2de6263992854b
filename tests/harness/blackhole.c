#include "tests/harness/blackhole.h"

#include "tests/harness/scene.h"

#include <linux/filter.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

static bool drop_all(int socket)
{
    struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
    struct sock_fprog program = {1, &drop};
    return setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) == 0;
}

void blackhole_require(void)
{
    int trial = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    bool is_allowed = drop_all(trial);
    close(trial);
    if (!is_allowed) {
        print_message("Skipped: this user may not filter TCP sockets.\n");
        skip();
    }
}

void blackhole(int socket)
{
    /* An acknowledgement that is still owed leaves first. */
    int on = 1;
    setsockopt(socket, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
    if (!drop_all(socket))
        abort();
}
