#include "tests/field/uplink.h"

#include <arpa/inet.h>
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <netpacket/packet.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

/* What the modem buffers before it drops packets: a second of the reference uplink. */
#define QUEUE_BYTES 250000
#define MAX_PACKETS 4096
#define SOCKET_BUFFER_BYTES (4 << 20)
#define NEVER UINT64_MAX

enum direction {
    UP,
    DOWN,
    DIRECTION_COUNT
};
enum port_state {
    PORT_UNUSED,
    PORT_OPEN,
    PORT_DEAD
};

struct packet {
    int64_t due_us;
    size_t length;
    uint8_t frame[ETH_FRAME_LEN];
};

struct lane {
    int source, sink;
    int64_t free_at_us; /* when the last queued packet will have been sent */
    size_t first, count;
    struct packet packets[MAX_PACKETS];
};

struct uplink {
    struct line line;
    pthread_t thread;

    pthread_mutex_t lock; /* over the rest */
    bool stopping;
    uint64_t bytes, redial_at;
    int64_t last_delivery_ms;
    struct lane lanes[DIRECTION_COUNT];
    uint8_t ports[UINT16_MAX + 1]; /* an enum port_state for each TCP port of the near side */
};

static int64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static int64_t sending_time_us(const struct uplink *uplink, size_t bytes)
{
    return (int64_t)bytes * 8 * 1000000 / uplink->line.bits_per_second;
}

static void redial_if_due(struct uplink *uplink)
{
    if (uplink->bytes < uplink->redial_at)
        return;
    uplink->redial_at = NEVER;
    for (size_t port = 0; port < COUNT_OF(uplink->ports); port++) {
        if (uplink->ports[port] == PORT_OPEN)
            uplink->ports[port] = PORT_DEAD;
    }
}

/* Notes each new connection, and returns whether the packet is of one that a redial has ended. */
static bool is_cut_off(struct uplink *uplink, enum direction direction, const struct packet *packet)
{
    struct iphdr ip;
    struct tcphdr tcp;
    memcpy(&ip, packet->frame + ETH_HLEN, sizeof ip);
    if (ip.protocol != IPPROTO_TCP)
        return false;
    memcpy(&tcp, packet->frame + ETH_HLEN + (size_t)ip.ihl * 4, sizeof tcp);
    uint8_t *port = &uplink->ports[ntohs(direction == UP ? tcp.source : tcp.dest)];
    if (direction == UP && tcp.syn)
        *port = PORT_OPEN;
    return *port == PORT_DEAD;
}

static void enqueue(struct uplink *uplink, struct lane *lane, struct packet *packet)
{
    int64_t now = now_us();
    if (lane->count == MAX_PACKETS || lane->free_at_us > now + sending_time_us(uplink, QUEUE_BYTES))
        return;
    lane->free_at_us =
        MAX_OF(lane->free_at_us, now) + sending_time_us(uplink, packet->length - ETH_HLEN);
    packet->due_us = lane->free_at_us + uplink->line.round_trip_ms * 1000 / 2;
    lane->packets[(lane->first + lane->count++) % MAX_PACKETS] = *packet;
}

/* ARP crosses at once and for nothing, because a real uplink has none. */
static void take_in(struct uplink *uplink, struct lane *lane)
{
    struct packet packet = {0};
    for (ssize_t length; (length = read(lane->source, packet.frame, ETH_FRAME_LEN)) > ETH_HLEN;) {
        struct ether_header header;
        memcpy(&header, packet.frame, sizeof header);
        packet.length = (size_t)length;
        if (ntohs(header.ether_type) == ETHERTYPE_ARP)
            send(lane->sink, packet.frame, packet.length, 0);
        else if (ntohs(header.ether_type) == ETHERTYPE_IP)
            enqueue(uplink, lane, &packet);
    }
}

static void deliver(struct uplink *uplink, enum direction direction)
{
    struct lane *lane = &uplink->lanes[direction];
    while (lane->count > 0 && lane->packets[lane->first].due_us <= now_us()) {
        const struct packet *packet = &lane->packets[lane->first];
        if (!is_cut_off(uplink, direction, packet)) {
            send(lane->sink, packet->frame, packet->length, 0);
            uplink->bytes += packet->length - ETH_HLEN;
            uplink->last_delivery_ms = now_ms();
            redial_if_due(uplink);
        }
        lane->first = (lane->first + 1) % MAX_PACKETS;
        lane->count--;
    }
}

static void *carry(void *argument)
{
    struct uplink *uplink = argument;
    for (bool stopping = false; !stopping;) {
        struct pollfd sources[DIRECTION_COUNT];
        int64_t wait_us = 100000;
        pthread_mutex_lock(&uplink->lock);
        for (enum direction direction = UP; direction < DIRECTION_COUNT; direction++) {
            struct lane *lane = &uplink->lanes[direction];
            take_in(uplink, lane);
            deliver(uplink, direction);
            sources[direction] = (struct pollfd){.fd = lane->source, .events = POLLIN};
            if (lane->count > 0)
                wait_us = MIN_OF(wait_us, lane->packets[lane->first].due_us - now_us());
        }
        stopping = uplink->stopping;
        pthread_mutex_unlock(&uplink->lock);
        poll(sources, DIRECTION_COUNT, wait_us > 0 ? (int)(wait_us / 1000) + 1 : 0);
    }
    return NULL;
}

static void disconnect(void *argument)
{
    struct uplink *uplink = argument;
    pthread_mutex_lock(&uplink->lock);
    uplink->stopping = true;
    pthread_mutex_unlock(&uplink->lock);
    pthread_join(uplink->thread, NULL);
    close(uplink->lanes[UP].source);
    close(uplink->lanes[DOWN].source);
}

/* With offloading, a veth device hands over packets of 64 KiB that have no checksum. */
static void stop_offloading(struct host *host)
{
    struct host *previous = host_enter(host);
    struct ethtool_value off = {.cmd = ETHTOOL_STXCSUM};
    struct ifreq request = {.ifr_name = UPLINK_DEVICE, .ifr_data = (void *)&off};
    int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || ioctl(fd, SIOCETHTOOL, &request) != 0)
        scene_fail("cannot switch offloading off: %s", strerror(errno));
    close(fd);
    host_enter(previous);
}

/* Returns a socket that reads the host's frames, and writes frames to it. */
static int plug_in(struct host *modem, const char *device, struct host *host)
{
    host_connect(modem, device, host, UPLINK_DEVICE);
    stop_offloading(host);
    struct host *previous = host_enter(modem);
    struct sockaddr_ll address = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(ETH_P_ALL),
        .sll_ifindex = (int)if_nametoindex(device),
    };
    int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0)
        scene_fail("cannot open a packet socket: %s", strerror(errno));
    setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &(int){SOCKET_BUFFER_BYTES}, sizeof(int));
    host_enter(previous);
    return fd;
}

struct uplink *uplink_connect(struct host *near, struct host *far, struct line line)
{
    struct host *modem = host_new();
    struct uplink *uplink = scene_allocate(sizeof *uplink);
    uplink->line = line;
    uplink->redial_at = NEVER;
    uplink->lanes[UP].source = uplink->lanes[DOWN].sink = plug_in(modem, "near", near);
    uplink->lanes[DOWN].source = uplink->lanes[UP].sink = plug_in(modem, "far", far);
    pthread_mutex_init(&uplink->lock, NULL);
    assert_int_equal(pthread_create(&uplink->thread, NULL, carry, uplink), 0);
    scene_defer(SCENE_PROCESSES, disconnect, uplink);
    return uplink;
}

/* The pause outlasts a delayed acknowledgement, and a proxy's turn to ask for more. */
static bool is_quiet(struct uplink *uplink)
{
    pthread_mutex_lock(&uplink->lock);
    bool quiet = uplink->lanes[UP].count + uplink->lanes[DOWN].count == 0 &&
                 now_ms() > uplink->last_delivery_ms + 500;
    pthread_mutex_unlock(&uplink->lock);
    return quiet;
}

uint64_t uplink_take_bytes(struct uplink *uplink)
{
    WAIT_UNTIL(is_quiet(uplink));
    pthread_mutex_lock(&uplink->lock);
    uint64_t bytes = uplink->bytes;
    uplink->bytes = 0;
    pthread_mutex_unlock(&uplink->lock);
    return bytes;
}

void uplink_redial_after(struct uplink *uplink, uint64_t bytes)
{
    pthread_mutex_lock(&uplink->lock);
    uplink->redial_at = uplink->bytes + bytes;
    redial_if_due(uplink);
    pthread_mutex_unlock(&uplink->lock);
}
