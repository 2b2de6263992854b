/* What an experiment measured, run by run. Run N has the same seed in every series. */
#ifndef LOADGEN_PAPERS_RESULTS_H
#define LOADGEN_PAPERS_RESULTS_H

#include "lib/base/buffer.h"
#include "loadgen/papers/experiment.h"
#include "loadgen/report/chart.h"
#include "loadgen/sim/sim.h"

struct measure_row {
    const char *column, *words, *axis;
    enum sim_metric metric;
    bool is_ratio, lower_is_better;
};

extern const struct measure_row measures[MEASURE_END];

struct results {
    const struct paper *paper;
    const struct experiment *experiment;
    size_t series_count, point_count, runs;
    bool applies[MEASURE_END];
    double *samples;
};

void results_init(struct results *results, const struct paper *paper,
                  const struct experiment *experiment, size_t runs);
void results_free(struct results *results);

/* One value for each run. */
double *results_samples(const struct results *results, enum measure measure, size_t series,
                        size_t point);
struct estimate results_estimate(const struct results *results, enum measure measure, size_t series,
                                 size_t point);
struct interval results_mean(const struct results *results, enum measure measure, size_t series,
                             size_t point);
/* Of the differences run by run, which cancels the luck that the two share. */
struct interval results_difference(const struct results *results, const double *samples,
                                   const double *subtracted);
/* The measure's chart. `title` outlives it. */
void results_chart(const struct results *results, enum measure measure, const char *title,
                   struct chart *chart);
/* Whether the measure's chart has the series. */
bool results_show(const struct results *results, enum measure measure, size_t series);

#endif
