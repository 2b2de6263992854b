/* A report as an HTML page: the three figures against a cache's size, by policy, and every row. */
#ifndef LOADGEN_REPORT_PICTURE_H
#define LOADGEN_REPORT_PICTURE_H

#include "lib/base/buffer.h"
#include "loadgen/report/report.h"

/* These add the cause to `why` on failure. The first is for before the run, and changes no file. */
bool picture_check_path(const char *path, struct buffer *why);
/* `subject` names the traffic. The log says where the page is. */
bool picture_write(const struct report *report, const char *path, const char *subject,
                   struct buffer *why);

#endif
