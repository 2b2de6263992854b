/* One file of a trace: finds out its format, and deals with its bad lines. See trace.h. */
#ifndef LOADGEN_WORKLOAD_TRACE_FILE_H
#define LOADGEN_WORKLOAD_TRACE_FILE_H

#include "loadgen/workload/trace.h"

/* "-" is standard input. `path` and `options` must outlive the file. */
struct trace_file *trace_file_open(const char *path, const struct trace_options *options,
                                   struct buffer *why);
bool trace_file_next(struct trace_file *file, struct trace_record *record, struct buffer *why);
uint64_t trace_file_warn(const struct trace_file *file);
bool trace_file_can_rewind(const struct trace_file *file);
bool trace_file_rewind(struct trace_file *file, struct buffer *why);
void trace_file_close(struct trace_file *file);

#endif
