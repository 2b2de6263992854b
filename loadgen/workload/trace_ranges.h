/*
 * Guesses which 206 responses held the same bytes, since a log has only their sizes. A client that
 * asks for one size of one URL again and again is walking through the file, and the next client
 * takes the same steps. A range that the log calls a hit repeats an earlier step.
 */
#ifndef LOADGEN_WORKLOAD_TRACE_RANGES_H
#define LOADGEN_WORKLOAD_TRACE_RANGES_H

#include "loadgen/workload/trace.h"

#define RANGES_TALLIES (256 * 1024)

/* Zeroed, it has seen nothing. A tally starts again when another has taken its place. */
struct ranges {
    uint64_t requests;
    struct tally {
        uint32_t tag, count;
    } tallies[RANGES_TALLIES];
};

/* Takes every record in order, and changes the key of a range. */
void ranges_identify(struct ranges *ranges, struct trace_record *record);

#endif
