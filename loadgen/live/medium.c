#include "loadgen/live/medium.h"

/* The most lateness that a transfer may make up, so that one that stalled cannot burst. */
#define CATCH_UP_NS (5 * MILLISECOND_NS)

static struct crossing *first_crossing(const struct medium *medium)
{
    return list_is_empty(&medium->queue) ? NULL
                                         : CONTAINER_OF(medium->queue.next, struct crossing, link);
}

static void finish_due_crossings(struct alarm *alarm)
{
    struct medium *medium = CONTAINER_OF(alarm, struct medium, alarm);
    uint64_t now_ns = uv_hrtime();
    struct crossing *crossing = NULL;
    while ((crossing = first_crossing(medium)) && crossing->due_ns <= now_ns) {
        list_remove(&crossing->link);
        crossing->done(crossing);
    }
    if (crossing)
        alarm_set(alarm, crossing->due_ns);
}

bool medium_open(struct medium *medium, double bytes_per_second)
{
    *medium = (struct medium){.bytes_per_second = bytes_per_second};
    list_init(&medium->queue);
    return alarm_open(&medium->alarm, finish_due_crossings);
}

void medium_close(struct medium *medium)
{
    alarm_close(&medium->alarm);
}

static void enqueue(struct medium *medium, struct crossing *crossing)
{
    if (list_is_empty(&medium->queue))
        alarm_set(&medium->alarm, crossing->due_ns);
    list_append(&medium->queue, &crossing->link);
}

void medium_cross(struct medium *medium, struct crossing *crossing, size_t length,
                  bool were_waiting)
{
    uint64_t now_ns = uv_hrtime();
    uint64_t ready_ns = were_waiting ? MAX_OF(crossing->due_ns, now_ns - CATCH_UP_NS) : now_ns;
    crossing->due_ns = MAX_OF(medium->free_at_ns, ready_ns);
    if (medium->bytes_per_second > 0)
        crossing->due_ns += (uint64_t)((double)length * SECOND_NS / medium->bytes_per_second);
    medium->free_at_ns = crossing->due_ns;
    medium->bytes += length;
    enqueue(medium, crossing);
}

void medium_delay(struct medium *medium, struct crossing *crossing, uint64_t wait_ns)
{
    crossing->due_ns = uv_hrtime() + wait_ns;
    enqueue(medium, crossing);
}

void crossing_cancel(struct crossing *crossing)
{
    list_remove(&crossing->link);
}
