/* Means with confidence intervals. */
#ifndef LOADGEN_REPORT_STATISTICS_H
#define LOADGEN_REPORT_STATISTICS_H

#include "lib/base/base.h"

/* A zeroed struct has no samples. */
struct estimate {
    uint64_t count;
    double mean;
    double squares; /* the sum of squared distances from the mean */
};

/* A mean, and half the width of its 95% confidence interval. */
struct interval {
    double mean, margin;
};

void estimate_add(struct estimate *estimate, double sample);
/* Half the width of the mean's 95% confidence interval, by Student's t. 0 below two samples. */
double estimate_margin(const struct estimate *estimate);

/* 0 if `whole` is. */
double ratio_of(double part, double whole);

#endif
