/* From a command's lists of settings to its results on standard output, and its page. */
#ifndef LOADGEN_REPORT_OUTPUT_H
#define LOADGEN_REPORT_OUTPUT_H

#include "config/values.h"
#include "loadgen/report/report.h"

struct output {
#define OPTION OPTION_MEMBER
#include "loadgen/report/output.def"
#undef OPTION
};

/* Adds a setting to the current row. `values` is the table's struct, and `text` was typed. */
void output_add_setting(struct report *report, const struct option_row *row, const void *values,
                        const char *text);

/* These add the cause to `why` on failure. The first is for before the run. */
bool output_check(const struct output *output, struct buffer *why);
bool output_write(const struct output *output, const struct report *report, const char *subject,
                  struct buffer *why);

/* Rewrites one line of standard error a few times a second, if that is a terminal. */
void output_show_progress(const char *format, ...) PRINTF_LIKE(1, 2);
void output_end_progress(void);

#endif
