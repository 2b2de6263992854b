/*
 * A slow line between two hosts. A thread paces and delays each packet, so handshakes, slow start
 * and retransmissions are the kernel's own. It carries IPv4 only, and needs neither root nor netem.
 */
#ifndef FIELD_UPLINK_H
#define FIELD_UPLINK_H

#include "tests/harness/namespace.h"

#define UPLINK_DEVICE "wan0"

/* The same in both directions. */
struct line {
    int64_t bits_per_second, round_trip_ms;
};

/* Gives each host an UPLINK_DEVICE. Connections must be opened from `near`. */
struct uplink *uplink_connect(struct host *near, struct host *far, struct line line);

/*
 * Waits until the line has fallen quiet. Returns the bytes of the IP packets that have crossed it,
 * in both directions, since the last call.
 */
uint64_t uplink_take_bytes(struct uplink *uplink);

/*
 * Once this many more bytes have crossed, the connections that are open go silent for good, as when
 * a modem redials and gets another address. New ones work.
 */
void uplink_redial_after(struct uplink *uplink, uint64_t bytes);

#endif
