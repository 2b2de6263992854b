/*
 * Measures what each request takes, from the pieces that the shapers pass. Its bytes and round
 * trips are charged at the links' speed in life. The real time in which no link held a piece of it
 * is the programs' own, and is charged as it is. So no delay depends on how fast the run goes.
 */
#ifndef LOADGEN_LIVE_METER_H
#define LOADGEN_LIVE_METER_H

#include "loadgen/live/shaper.h"
#include "loadgen/sim/delays.h"

/* A request under way. */
struct trip {
    struct list link;
    uint64_t serial; /* from 1 */
    uint32_t object;
    bool has_asked_proxy, has_asked_origin;
    uint64_t began_ns, held_ns, held_until_ns;
    struct journey journey;
};

struct meter {
    struct delays *delays;
    double now;        /* in the workload's seconds; the replay sets it */
    struct list trips; /* the oldest first */
    uint64_t last_serial;
    uint64_t uploaded_bytes; /* by peers, and not yet claimed by a trip */
};

struct meter *meter_create(struct links links);
/* Takes NULL. */
void meter_destroy(struct meter *meter);

void meter_begin(struct meter *meter, struct trip *trip, uint32_t object, uint64_t size);
/* Adds its delay. A trip that is given up only needs to leave its list. */
void meter_end(struct meter *meter, struct trip *trip, bool may_be_from_peers);

/* The shapers' `on_piece`, with the meter as their context. */
void meter_note_wlan(void *context, const struct piece *piece);
void meter_note_uplink(void *context, const struct piece *piece);

#endif
