#include "loadgen/workload/hotspot.h"

#include "loadgen/workload/popularity.h"

#include <math.h>
#include <stdlib.h>

/* Each feature draws from its own stream, so turning one on leaves the others as they were. */
enum stream {
    ARRIVALS,
    OBJECTS,
    BATCHES,
    UPDATES,
    DRIFT,
    LOCALITY,
    SCANS,
    LESSONS,
    STREAM_COUNT
};

struct hotspot {
    struct workload workload;
    struct random streams[STREAM_COUNT];
    struct lottery ranks, updated;
    uint32_t *object_at_rank; /* NULL without drift, where an object's number is its rank */
    uint32_t *seats, *recent;
    uint32_t clients, next_one_time;
    uint64_t remembered, scan_left;
    double requests_per_hour;
    double request_ms, update_ms, drift_ms, batch_ms, lesson_ms; /* when each is next due */
    struct {
        uint32_t *turns; /* one for each seat and object, in the order of their requests */
        uint32_t count, first_object;
        uint64_t taken; /* over all lessons */
    } lesson;
};

static double poisson_gap_ms(struct random *random, double per_hour)
{
    return per_hour > 0 ? random_exponential(random, HOUR_MS / per_hour) : INFINITY;
}

static void plan_request(struct hotspot *hotspot)
{
    hotspot->request_ms += poisson_gap_ms(&hotspot->streams[ARRIVALS], hotspot->requests_per_hour);
}

static void plan_update(struct hotspot *hotspot)
{
    double per_hour = hotspot->requests_per_hour * hotspot->workload.update_ratio;
    hotspot->update_ms += poisson_gap_ms(&hotspot->streams[UPDATES], per_hour);
}

static void plan_drift(struct hotspot *hotspot)
{
    double trades_per_hour = hotspot->workload.drift * (double)hotspot->workload.objects / 2;
    hotspot->drift_ms += poisson_gap_ms(&hotspot->streams[DRIFT], trades_per_hour);
}

/* Each lesson lies in the middle of its interval, so the first meets a cache that is in use. */
static void plan_lesson_request(struct hotspot *hotspot)
{
    double interval = (double)hotspot->workload.lesson_interval;
    double length = (double)hotspot->workload.lesson_length;
    uint64_t number = hotspot->lesson.taken / hotspot->lesson.count;
    uint64_t turn = hotspot->lesson.taken % hotspot->lesson.count;
    hotspot->lesson_ms = (double)number * interval + (interval - length) / 2 +
                         length * (double)turn / hotspot->lesson.count;
}

static void take_lesson_request(struct hotspot *hotspot, struct hotspot_event *event)
{
    uint32_t count = hotspot->lesson.count;
    uint32_t index = (uint32_t)(hotspot->lesson.taken++ % count);
    if (index == 0) {
        random_shuffle(&hotspot->streams[LESSONS], hotspot->lesson.turns, count, count);
        hotspot->lesson.first_object = hotspot->next_one_time;
        hotspot->next_one_time += (uint32_t)hotspot->workload.lesson_objects;
    }
    event->kind = HOTSPOT_REQUEST;
    event->seat = hotspot->lesson.turns[index] % hotspot->clients;
    event->object = hotspot->lesson.first_object + hotspot->lesson.turns[index] / hotspot->clients;
    plan_lesson_request(hotspot);
}

struct hotspot *hotspot_create(const struct workload *workload)
{
    struct hotspot *hotspot = xcalloc(1, sizeof *hotspot);
    uint32_t objects = (uint32_t)workload->objects;
    hotspot->workload = *workload;
    for (unsigned i = 0; i < STREAM_COUNT; i++)
        hotspot->streams[i] = random_of(workload->seed, i);
    hotspot->ranks = lottery_of(access_shares(workload), objects);
    if (workload->update_ratio > 0)
        hotspot->updated = lottery_of(update_shares(workload, &hotspot->streams[UPDATES]), objects);
    if (workload->drift > 0)
        hotspot->object_at_rank = numbers_below(objects);
    hotspot->clients = workload_clients(workload);
    hotspot->seats = numbers_below(hotspot->clients);
    hotspot->recent = xcalloc((size_t)workload->locality_depth, sizeof *hotspot->recent);
    hotspot->next_one_time = objects;
    hotspot->requests_per_hour = workload->rate * hotspot->clients;
    hotspot->batch_ms = workload->batch ? (double)workload->batch_interval : INFINITY;
    hotspot->lesson_ms = INFINITY;
    hotspot->lesson.count = (uint32_t)workload->lesson_objects * hotspot->clients;
    if (hotspot->lesson.count) {
        hotspot->lesson.turns = numbers_below(hotspot->lesson.count);
        plan_lesson_request(hotspot);
    }
    plan_request(hotspot);
    plan_update(hotspot);
    plan_drift(hotspot);
    return hotspot;
}

void hotspot_destroy(struct hotspot *hotspot)
{
    lottery_free(&hotspot->ranks);
    lottery_free(&hotspot->updated);
    free(hotspot->object_at_rank);
    free(hotspot->seats);
    free(hotspot->recent);
    free(hotspot->lesson.turns);
    free(hotspot);
}

static uint32_t draw_popular(struct hotspot *hotspot)
{
    for (; hotspot->drift_ms < hotspot->request_ms; plan_drift(hotspot)) {
        struct random *random = &hotspot->streams[DRIFT];
        uint32_t *one = &hotspot->object_at_rank[random_below(random, hotspot->ranks.count)];
        uint32_t *other = &hotspot->object_at_rank[random_below(random, hotspot->ranks.count)];
        uint32_t object = *one;
        *one = *other;
        *other = object;
    }
    uint32_t rank = lottery_draw(&hotspot->ranks, &hotspot->streams[OBJECTS]);
    return hotspot->object_at_rank ? hotspot->object_at_rank[rank] : rank;
}

static bool is_scanning(struct hotspot *hotspot)
{
    double share = hotspot->workload.scan_share;
    /* The chance of starting that makes scans `share` of all requests. */
    double chance = share / (share + (1 - share) * (double)hotspot->workload.scan_length);
    if (!hotspot->scan_left && random_unit(&hotspot->streams[SCANS]) < chance)
        hotspot->scan_left = hotspot->workload.scan_length;
    return hotspot->scan_left > 0;
}

static uint32_t draw_object(struct hotspot *hotspot)
{
    uint32_t object = draw_popular(hotspot);
    if (is_scanning(hotspot)) {
        hotspot->scan_left--;
        return hotspot->next_one_time++;
    }
    struct random *random = &hotspot->streams[LOCALITY];
    uint64_t depth = hotspot->workload.locality_depth;
    if (hotspot->remembered && random_unit(random) < hotspot->workload.locality)
        object = hotspot->recent[random_below(random, MIN_OF(hotspot->remembered, depth))];
    hotspot->recent[hotspot->remembered++ % depth] = object;
    return object;
}

bool hotspot_next(struct hotspot *hotspot, struct hotspot_event *event)
{
    double now_ms = fmin(fmin(hotspot->batch_ms, hotspot->lesson_ms),
                         fmin(hotspot->request_ms, hotspot->update_ms));
    if (now_ms >= (double)hotspot->workload.duration)
        return false;
    *event = (struct hotspot_event){.time_ms = (uint64_t)now_ms};
    if (hotspot->batch_ms <= now_ms) {
        event->kind = HOTSPOT_BATCH;
        event->seats = hotspot->seats;
        event->seat_count = (uint32_t)MIN_OF(hotspot->workload.batch, hotspot->clients);
        random_shuffle(&hotspot->streams[BATCHES], hotspot->seats, hotspot->clients,
                       event->seat_count);
        hotspot->batch_ms += (double)hotspot->workload.batch_interval;
    } else if (hotspot->update_ms <= now_ms) {
        event->kind = HOTSPOT_UPDATE;
        event->object = lottery_draw(&hotspot->updated, &hotspot->streams[UPDATES]);
        plan_update(hotspot);
    } else if (hotspot->lesson_ms <= now_ms) {
        take_lesson_request(hotspot, event);
    } else {
        event->kind = HOTSPOT_REQUEST;
        event->seat = (uint32_t)random_below(&hotspot->streams[ARRIVALS], hotspot->clients);
        event->object = draw_object(hotspot);
        plan_request(hotspot);
    }
    return true;
}
