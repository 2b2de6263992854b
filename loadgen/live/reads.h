/* The clients' requests. Each body is checked, and the origin says which were hits. */
#ifndef LOADGEN_LIVE_READS_H
#define LOADGEN_LIVE_READS_H

#include "loadgen/live/testbed.h"
#include "loadgen/live/versions.h"

/* Every request ends as exactly one of these. The hits come first. */
enum verdict {
    VERDICT_LOCAL_HIT,
    VERDICT_AP_HIT,
    VERDICT_PEER_HIT,
    VERDICT_MISS,
    VERDICT_OVERTAKEN, /* out of date, but the callback may still have been on its way */
    VERDICT_STALE,
    VERDICT_WRONG,
    VERDICT_FAILED,
    VERDICT_COUNT,
};

struct reads {
    const struct testbed *testbed;
    char run_name[24]; /* in every URL, so that no proxy has seen them before */
    struct versions versions;
    struct list open; /* the oldest first */
    size_t open_count;

    uint64_t verdicts[VERDICT_COUNT];
    uint64_t finished, bytes; /* requests, and the sizes of what they asked for */
};

void reads_open(struct reads *reads, const struct testbed *testbed, uint32_t objects);
/* Cancels those still open. */
void reads_close(struct reads *reads);

void reads_start(struct reads *reads, uint32_t client, uint32_t object);
/* The origin's `on_response`, with the reads as its context. */
void reads_note_response(void *context, const struct origin_response *response);

uint64_t reads_hits(const struct reads *reads);
/* Stale, wrong and failed ones. */
uint64_t reads_faults(const struct reads *reads);

#endif
