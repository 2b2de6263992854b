/*
 * What delay means, for `sim` and `live` alike. As in the hotspot paper, a request has each link to
 * itself in turn. Only moves take air time from it.
 */
#ifndef LOADGEN_SIM_DELAYS_H
#define LOADGEN_SIM_DELAYS_H

#include "lib/base/base.h"

#define BYTES_IN_MEGABIT 125000

/* All times here are the workload's seconds. */
struct links {
    double uplink_rate, wlan_rate; /* bytes a second */
    double round_trip;             /* of the uplink */
};

/* What one request took. */
struct journey {
    double asked_at;
    double moves_ahead; /* delays_moves_ahead() when it was asked */
    uint64_t size;      /* of the object */
    uint64_t uplink_bytes, wlan_bytes;
    uint32_t round_trips;
    double own_time; /* spent in programs, and on no link */
};

struct delay_figures {
    double normalized, mean;
    double median, p99;   /* to within 1% */
    double mean_own_time; /* part of the mean */
    double mean_queueing; /* for the uplink, in order of arrival; no part of the others */
};

/* Its size does not grow with the number of requests. The caller frees it with free(). */
struct delays *delays_create(struct links links);
void delays_add(struct delays *delays, const struct journey *journey);
/* These bytes go on the air behind those of earlier moves. */
void delays_add_move(struct delays *delays, double now, uint64_t bytes);
/* The air time that moves still need. */
double delays_moves_ahead(const struct delays *delays, double now);
struct delay_figures delays_figures(const struct delays *delays);

#endif
