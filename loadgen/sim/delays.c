#include "loadgen/sim/delays.h"

#include "loadgen/report/statistics.h"

#include <math.h>

/* The histogram spans a quarter of a millisecond to twelve days. The end bins take the rest. */
#define SHORTEST (1.0 / 4096)
#define OCTAVES 32
#define BINS_IN_OCTAVE 128

struct bin {
    double count, sum;
};

struct delays {
    struct links links;
    double moves_end_at, uplink_free_at, last_asked_at;
    double count, sum, uncached_sum, own_sum, queueing_sum;
    struct bin bins[OCTAVES * BINS_IN_OCTAVE];
};

struct delays *delays_create(struct links links)
{
    struct delays *delays = xcalloc(1, sizeof *delays);
    delays->links = links;
    return delays;
}

static struct bin *bin_of(struct delays *delays, double delay)
{
    if (delay < SHORTEST)
        return delays->bins;
    int octave = 0;
    double within = 2 * frexp(delay / SHORTEST, &octave) - 1;
    size_t index = (size_t)(((double)octave - 1 + within) * BINS_IN_OCTAVE);
    return &delays->bins[MIN_OF(index, COUNT_OF(delays->bins) - 1)];
}

static void queue_for_uplink(struct delays *delays, double asked_at, double needed)
{
    /* Live requests end a little out of order. */
    double now = delays->last_asked_at = MAX_OF(delays->last_asked_at, asked_at);
    double turn_at = MAX_OF(delays->uplink_free_at, now);
    delays->queueing_sum += turn_at - now;
    delays->uplink_free_at = turn_at + needed;
}

void delays_add(struct delays *delays, const struct journey *journey)
{
    const struct links *links = &delays->links;
    double uplink = (double)journey->uplink_bytes / links->uplink_rate;
    double air = (double)journey->wlan_bytes / links->wlan_rate;
    /* The request and the moves take turns until one of them is done. */
    double yielded = MIN_OF(air, journey->moves_ahead);
    double delay =
        uplink + air + yielded + journey->round_trips * links->round_trip + journey->own_time;
    struct bin *bin = bin_of(delays, delay);
    bin->count++;
    bin->sum += delay;

    double size = (double)journey->size;
    delays->count++;
    delays->sum += delay;
    delays->uncached_sum += size / links->uplink_rate + size / links->wlan_rate + links->round_trip;
    delays->own_sum += journey->own_time;
    if (journey->uplink_bytes)
        queue_for_uplink(delays, journey->asked_at, uplink);
}

void delays_add_move(struct delays *delays, double now, uint64_t bytes)
{
    delays->moves_end_at =
        MAX_OF(delays->moves_end_at, now) + (double)bytes / delays->links.wlan_rate;
}

double delays_moves_ahead(const struct delays *delays, double now)
{
    return MAX_OF(delays->moves_end_at, now) - now;
}

static double quantile(const struct delays *delays, double rank)
{
    const struct bin *bin = delays->bins;
    double seen = bin->count;
    while (seen < rank * delays->count)
        seen += (++bin)->count;
    return ratio_of(bin->sum, bin->count);
}

struct delay_figures delays_figures(const struct delays *delays)
{
    return (struct delay_figures){
        .normalized = delays->uncached_sum > 0 ? delays->sum / delays->uncached_sum : 1,
        .mean = ratio_of(delays->sum, delays->count),
        .median = quantile(delays, 0.5),
        .p99 = quantile(delays, 0.99),
        .mean_own_time = ratio_of(delays->own_sum, delays->count),
        .mean_queueing = ratio_of(delays->queueing_sum, delays->count)};
}
