/* A slow link without root: a TCP relay whose connections all cross one medium. */
#ifndef LOADGEN_LIVE_SHAPER_H
#define LOADGEN_LIVE_SHAPER_H

#include "lib/base/address.h"
#include "loadgen/live/medium.h"

/* What a connection is being used for. It starts zeroed, and only `on_piece` writes it. */
struct purpose {
    bool is_for_object;
    uint32_t object;
    uint64_t trip;
};

/* Bytes that have just crossed, and are about to be delivered. */
struct piece {
    const char *data;
    size_t length;
    bool is_outbound;  /* towards the target */
    uint64_t taken_ns; /* when the shaper read them */
    struct purpose *purpose;
};

/* The owner zeroes it and sets the members up to `context`. */
struct shaper {
    struct endpoint entrance; /* a port of 0 is replaced by the one chosen */
    struct endpoint target;
    uint64_t round_trip_ns; /* outbound pieces wait out the whole of it */
    void (*on_piece)(void *context, const struct piece *piece);
    void *context;
    struct medium medium, distance;
    struct watch watch;
    int listener;
    bool is_listening;
    struct list passages;
};

/* Logs why it failed. Either way it needs shaper_close(). A rate of 0 only counts. */
bool shaper_open(struct shaper *shaper, double bytes_per_second);
void shaper_close(struct shaper *shaper);

#endif
