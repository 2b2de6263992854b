#include "loadgen/workload/trace.h"

#include "lib/base/log.h"
#include "loadgen/workload/trace_file.h"
#include "loadgen/workload/trace_ranges.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct source {
    struct trace_file *file;
    struct trace_record next;
    bool has_next, has_ended;
};

struct trace {
    struct ranges ranges;
    size_t count;
    struct source sources[];
};

struct trace *trace_open(const struct trace_options *options, struct buffer *why)
{
    struct trace *trace = xcalloc(1, sizeof *trace + options->trace.count * sizeof(struct source));
    for (size_t i = 0; i < options->trace.count; i++) {
        trace->sources[i].file = trace_file_open(options->trace.items[i], options, why);
        if (!trace->sources[i].file) {
            trace_close(trace);
            return NULL;
        }
        trace->count++;
    }
    return trace;
}

void trace_close(struct trace *trace)
{
    for (size_t i = 0; i < trace->count; i++)
        trace_file_close(trace->sources[i].file);
    free(trace);
}

bool trace_can_rewind(const struct trace *trace)
{
    for (size_t i = 0; i < trace->count; i++) {
        if (!trace_file_can_rewind(trace->sources[i].file))
            return false;
    }
    return true;
}

bool trace_rewind(struct trace *trace, struct buffer *why)
{
    memset(&trace->ranges, 0, sizeof trace->ranges);
    for (size_t i = 0; i < trace->count; i++) {
        trace->sources[i] = (struct source){.file = trace->sources[i].file};
        if (!trace_file_rewind(trace->sources[i].file, why))
            return false;
    }
    return true;
}

bool trace_next(struct trace *trace, struct trace_record *record, struct buffer *why)
{
    struct source *earliest = NULL;
    for (struct source *source = trace->sources; source < trace->sources + trace->count; source++) {
        if (!source->has_next && !source->has_ended) {
            source->has_next = trace_file_next(source->file, &source->next, why);
            source->has_ended = !source->has_next;
            if (why->length)
                return false;
        }
        if (source->has_next && (!earliest || source->next.time_ms < earliest->next.time_ms))
            earliest = source;
    }
    if (!earliest)
        return false;
    earliest->has_next = false;
    *record = earliest->next;
    ranges_identify(&trace->ranges, record);
    return true;
}

uint64_t trace_warn(const struct trace *trace)
{
    uint64_t skipped = 0;
    for (size_t i = 0; i < trace->count; i++)
        skipped += trace_file_warn(trace->sources[i].file);
    if (trace->ranges.requests)
        log_warning("a log does not tell which bytes a 206 held, so ranges were matched by URL and "
                    "size; the trace has %" PRIu64,
                    trace->ranges.requests);
    return skipped;
}
