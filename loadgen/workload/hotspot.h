/*
 * The hotspot workload, as a stream of events in time order. Clients sit in seats numbered from 0.
 * Every seat is taken at the start, and a newcomer takes the seat of a client that leaves.
 */
#ifndef LOADGEN_WORKLOAD_HOTSPOT_H
#define LOADGEN_WORKLOAD_HOTSPOT_H

#include "loadgen/workload/workload.h"

enum hotspot_event_kind {
    HOTSPOT_REQUEST, /* `seat` asks for `object` */
    HOTSPOT_UPDATE,  /* `object` changes at the origin, and keeps its size */
    HOTSPOT_BATCH,   /* all in `seats` leave, and then new clients with empty caches join there */
};

struct hotspot_event {
    enum hotspot_event_kind kind;
    uint64_t time_ms;
    uint32_t seat;
    uint32_t object;       /* those of scans and lessons are numbered from the catalogue's count */
    const uint32_t *seats; /* lasts until the next event */
    uint32_t seat_count;
};

/* The workload has passed workload_check(). It is copied. */
struct hotspot *hotspot_create(const struct workload *workload);
/* False when the workload's duration is over. */
bool hotspot_next(struct hotspot *hotspot, struct hotspot_event *event);
void hotspot_destroy(struct hotspot *hotspot);

#endif
