/* What one pass over the workload tells before any of it is sent. */
#ifndef LOADGEN_LIVE_SURVEY_H
#define LOADGEN_LIVE_SURVEY_H

#include "loadgen/workload/workload.h"

/* More would take days. */
#define SURVEY_MAX_REQUESTS 10000000

struct survey {
    uint64_t requests, bytes;
    uint64_t objects; /* with those that are wanted only once */
};

/* Stops once there are more than SURVEY_MAX_REQUESTS. */
struct survey survey_workload(const struct workload *workload);

#endif
