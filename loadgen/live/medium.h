/* What all connections of a link share, in both directions: one piece crosses at a time. */
#ifndef LOADGEN_LIVE_MEDIUM_H
#define LOADGEN_LIVE_MEDIUM_H

#include "loadgen/live/alarm.h"

struct medium {
    double bytes_per_second; /* 0 for no cap */
    uint64_t bytes;          /* booked so far */
    uint64_t free_at_ns;
    struct list queue; /* of crossings, the earliest first */
    struct alarm alarm;
};

/* Starts zeroed. */
struct crossing {
    struct list link;
    uint64_t due_ns;
    void (*done)(struct crossing *crossing);
};

bool medium_open(struct medium *medium, double bytes_per_second);
void medium_close(struct medium *medium);

/*
 * Books the next turn, and calls `done` from the loop when it is over. If the bytes `were_waiting`
 * behind the crossing's last piece, the time that this program took to get round to them is not
 * charged to the link.
 */
void medium_cross(struct medium *medium, struct crossing *crossing, size_t length,
                  bool were_waiting);
/* Calls `done` after a wait, which must be the same for all of this medium's crossings. */
void medium_delay(struct medium *medium, struct crossing *crossing, uint64_t wait_ns);
void crossing_cancel(struct crossing *crossing);

#endif
