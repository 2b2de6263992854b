/*
 * /api/history: running totals at even steps. When the table is full every other sample goes and
 * the step doubles, until it spans a day. From then on the oldest sample goes.
 */
#include "engine/state/state.h"
#include "engine/state/usage.h"
#include "lib/net/clock.h"

#include <string.h>

#define SAMPLES_MAX 48
#define FIRST_STEP_MS (15 * SECOND_MS)
#define LAST_STEP_MS (128 * FIRST_STEP_MS)

static struct sample {
    uint64_t requests, hits, bytes_served, bytes_from_cache;
} samples[SAMPLES_MAX];
static size_t count;
static uint64_t step_ms = FIRST_STEP_MS, started_ms, due_ms;

static struct sample sample_now(void)
{
    return (struct sample){counters.requests, counters.hits, counters.bytes_served,
                           counters.bytes_from_cache};
}

static void make_room(void)
{
    if (step_ms == LAST_STEP_MS) {
        memmove(samples, samples + 1, --count * sizeof *samples);
        return;
    }
    count /= 2;
    step_ms *= 2;
    for (size_t i = 1; i < count; i++)
        samples[i] = samples[2 * i];
}

/* The totals have not changed since the last call, so a late sample is still exact. */
void history_catch_up(void)
{
    uint64_t now = clock_now_ms();
    if (!count)
        started_ms = due_ms = now;
    for (; due_ms <= now; due_ms += step_ms) {
        if (count == SAMPLES_MAX)
            make_room();
        samples[count++] = sample_now();
    }
}

json_t *history_describe(void)
{
    history_catch_up();
    json_t *steps = json_array();
    for (size_t i = 0; i < count; i++) {
        struct sample from = samples[i];
        struct sample to = i + 1 < count ? samples[i + 1] : sample_now();
        json_array_append_new(
            steps, json_pack("{sI sI sI sI}", "requests", (json_int_t)(to.requests - from.requests),
                             "hits", (json_int_t)(to.hits - from.hits), "bytes_served",
                             (json_int_t)(to.bytes_served - from.bytes_served), "bytes_from_cache",
                             (json_int_t)(to.bytes_from_cache - from.bytes_from_cache)));
    }
    return json_pack("{sI si so}", "uptime",
                     (json_int_t)((clock_now_ms() - started_ms) / SECOND_MS), "step",
                     (int)(step_ms / SECOND_MS), "steps", steps);
}
