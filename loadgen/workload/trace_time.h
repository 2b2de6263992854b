/* The times in traces: counts of seconds or less, and dates as people and programs write them. */
#ifndef LOADGEN_WORKLOAD_TRACE_TIME_H
#define LOADGEN_WORKLOAD_TRACE_TIME_H

#include "loadgen/workload/trace_options.h"

/* What one file has shown of its dates. */
struct dates {
    enum date_order order; /* the first date that allows only one order sets it */
    bool is_ambiguous;     /* a date was refused for want of an order */
};

/* A date without a zone is in UTC. On failure adds the cause. */
bool read_time(const char *text, struct dates *dates, uint64_t *time_ms, struct buffer *why);

#endif
