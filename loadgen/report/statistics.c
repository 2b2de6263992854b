#include "loadgen/report/statistics.h"

#include <math.h>

/* Welford's method, which loses no precision to large means. */
void estimate_add(struct estimate *estimate, double sample)
{
    double distance = sample - estimate->mean;
    estimate->count++;
    estimate->mean += distance / (double)estimate->count;
    estimate->squares += distance * (sample - estimate->mean);
}

/* The 97.5th percentile. Past the table, a series in 1/freedom is right to three decimals. */
static double student_t(uint64_t freedom)
{
    static const double exact[] = {12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262};
    if (freedom <= COUNT_OF(exact))
        return exact[freedom - 1];
    double inverse = 1 / (double)freedom;
    return 1.95996 + inverse * (2.3723 + inverse * (2.8225 + inverse * 2.5558));
}

double estimate_margin(const struct estimate *estimate)
{
    if (estimate->count < 2)
        return 0;
    double variance = estimate->squares / (double)(estimate->count - 1);
    return student_t(estimate->count - 1) * sqrt(variance / (double)estimate->count);
}

double ratio_of(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}
