/* The figures of a finished run, under the simulator's keys where it has them. */
#ifndef LOADGEN_LIVE_RESULTS_H
#define LOADGEN_LIVE_RESULTS_H

#include "loadgen/live/reads.h"
#include "loadgen/live/survey.h"
#include "loadgen/report/report.h"

/* What is noted before the first request. */
struct outset {
    struct survey survey;
    struct target_status proxy;
    uint64_t began_ns;
};

void results_add(struct report *report, const struct outset *outset, struct reads *reads);

#endif
