/* SVG charts: lines with their names beside them, or ranked bars where nothing is varied. */
#ifndef LOADGEN_PAPERS_CHART_H
#define LOADGEN_PAPERS_CHART_H

#include "loadgen/papers/results.h"

/* The CSS that the charts need, with light and dark colours. */
extern const char chart_style[];

/* An <svg> element for a page that has chart_style. `title` is for screen readers. */
void chart_add(struct buffer *out, const struct results *results, enum measure measure,
               const char *title);
/* A whole SVG file, which shows `title` and has its own style and background. */
void chart_add_file(struct buffer *out, const struct results *results, enum measure measure,
                    const char *title);

#endif
