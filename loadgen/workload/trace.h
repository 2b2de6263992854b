/* Recorded traffic from one file or several, read as one stream in time order. */
#ifndef LOADGEN_WORKLOAD_TRACE_H
#define LOADGEN_WORKLOAD_TRACE_H

#include "loadgen/workload/trace_options.h"

struct trace_record {
    uint64_t time_ms, key, size;
    uint64_t client; /* the same for all if the trace names none */
    bool is_update;  /* the object changed before this request */
    bool is_cacheable;
    bool is_range; /* a 206, which trace_next gives a key of its own */
    bool was_hit;  /* in the cache that wrote the log */
};

/* `options` must outlive the trace. On failure adds the cause and gives NULL. */
struct trace *trace_open(const struct trace_options *options, struct buffer *why);
/* False at the end, or on failure, which adds "FILE: line N: cause" to an empty `why`. */
bool trace_next(struct trace *trace, struct trace_record *record, struct buffer *why);
/* After the end: logs what was skipped or guessed, and returns the number of skipped lines. */
uint64_t trace_warn(const struct trace *trace);
bool trace_can_rewind(const struct trace *trace);
bool trace_rewind(struct trace *trace, struct buffer *why);
void trace_close(struct trace *trace);

#endif
