/* The synthetic workloads have the distributions that their flags promise. */
#include "loadgen/sim/sim.h"
#include "loadgen/workload/hotspot.h"
#include "loadgen/workload/updates.h"
#include "tests/loadgen/simulation.h"

#include <math.h>

#define OBJECTS 1000

struct tally {
    double requests, updates, batches, one_time, repeats;
    double by_object[OBJECTS];
};

static void check_batch(const struct hotspot_event *event)
{
    bool leaves[120] = {0};
    assert_int_equal(event->time_ms % HOUR_MS, 0);
    assert_int_equal(event->seat_count, 100);
    for (uint32_t i = 0; i < event->seat_count; i++) {
        assert_in_range(event->seats[i], 0, 119);
        assert_false(leaves[event->seats[i]]);
        leaves[event->seats[i]] = true;
    }
}

static struct tally tally_with(const char *name, const char *value)
{
    struct sim_settings settings = sim_defaults(SCENARIO_HOTSPOT);
    struct buffer why = {0};
    settings.workload.rate = 200;
    settings.workload.locality_depth = 1;
    assert_true(sim_set(&settings, name, value, &why));
    struct tally tally = {0};
    struct hotspot_event last = {0};
    struct hotspot *hotspot = hotspot_create(&settings.workload);
    for (struct hotspot_event event; hotspot_next(hotspot, &event); last = event) {
        assert_in_range(event.time_ms, last.time_ms, 6 * HOUR_MS);
        tally.updates += event.kind == HOTSPOT_UPDATE;
        tally.batches += event.kind == HOTSPOT_BATCH;
        if (event.kind == HOTSPOT_BATCH)
            check_batch(&event);
        if (event.kind != HOTSPOT_REQUEST)
            continue;
        tally.requests++;
        tally.repeats += event.object == last.object;
        if (event.object < OBJECTS)
            tally.by_object[event.object]++;
        else
            assert_int_equal(event.object, OBJECTS + tally.one_time++);
    }
    hotspot_destroy(hotspot);
    return tally;
}

static void requests_follow_zipf_between_hourly_batches(void)
{
    struct tally tally = tally_with("seed", "1");
    assert_near(tally.requests, 120 * 200 * 6, 1500);
    assert_near(tally.batches, 5, 0);
    assert_near(tally.updates + tally.one_time, 0, 0);
    assert_near(tally.by_object[0] / tally.by_object[9], pow(10, 0.73), 0.5);
}

static void each_extra_has_its_share(void)
{
    struct tally plain = tally_with("seed", "1");
    struct tally tally = tally_with("update-ratio", "0.5");
    assert_near(tally.updates / tally.requests, 0.5, 0.01);
    assert_memory_equal(tally.by_object, plain.by_object, sizeof plain.by_object);
    tally = tally_with("scan-share", "0.3");
    assert_near(tally.one_time / tally.requests, 0.3, 0.03);
    tally = tally_with("locality", "0.4");
    assert_near(tally.repeats / tally.requests, 0.4, 0.01);
    assert_true(tally_with("drift", "2").by_object[0] < plain.by_object[0] / 2);
}

static void classes_and_gamma_intervals_have_their_moments(void)
{
    static const double variances[] = {0, 0.25, 1, 4};
    for (size_t i = 0; i < COUNT_OF(variances); i++) {
        struct workload workload = sim_defaults(SCENARIO_UPDATES).workload;
        workload.objects = 2;
        workload.class_size = 1;
        workload.class_accesses = 4;
        workload.access_variance = variances[i];
        struct estimate gaps = {0};
        uint64_t last_ms = 0;
        struct updates *updates = updates_create(&workload);
        for (struct updates_event event; updates_next(updates, &event);) {
            if (event.kind != UPDATES_READ || event.object != 0)
                continue;
            estimate_add(&gaps, (double)(event.time_ms - last_ms) / 1250);
            last_ms = event.time_ms;
        }
        updates_destroy(updates);
        assert_near(gaps.mean, 1, 0.03);
        assert_near(gaps.squares / (double)gaps.count, variances[i], 0.01 + variances[i] / 10);
    }
}

static void every_pupil_opens_each_object_of_a_lesson_once_within_five_minutes(void)
{
    struct workload workload = sim_defaults(SCENARIO_CLASSROOM).workload;
    static uint32_t pupils[24 * 40];
    double browsed = 0;
    struct hotspot *hotspot = hotspot_create(&workload);
    for (struct hotspot_event event; hotspot_next(hotspot, &event);) {
        assert_int_equal(event.kind, HOTSPOT_REQUEST);
        browsed += event.object < 4000;
        if (event.object < 4000)
            continue;
        uint32_t number = event.object - 4000;
        assert_int_equal(event.time_ms / HOUR_MS, number / 40);
        assert_in_range(event.time_ms % HOUR_MS, 1650 * SECOND_MS, 1950 * SECOND_MS);
        assert_false(pupils[number] & 1U << event.seat);
        pupils[number] |= 1U << event.seat;
    }
    hotspot_destroy(hotspot);
    for (size_t i = 0; i < COUNT_OF(pupils); i++)
        assert_int_equal(pupils[i], (1U << 25) - 1);
    assert_near(browsed, 12000, 400);
}

static void help_gives_each_scenario_its_own_defaults(void)
{
    const char *help = process_stdout(sim_process("--help"));
    const char *const expected[][2] = {{"--scenario hotspot.", "Default: 120,"},
                                       {"--scenario updates.", "Default: 1\n"},
                                       {"--scenario classroom.", "Default: 25\n"}};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        const char *at = strstr(help, expected[i][0]);
        at = at ? strstr(at, "  --clients") : NULL;
        at = at ? strstr(at, "Default:") : NULL;
        assert_true(at && strncmp(at, expected[i][1], strlen(expected[i][1])) == 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCENARIO(requests_follow_zipf_between_hourly_batches),
        SCENARIO(each_extra_has_its_share),
        SCENARIO(classes_and_gamma_intervals_have_their_moments),
        SCENARIO(every_pupil_opens_each_object_of_a_lesson_once_within_five_minutes),
        SCENARIO(help_gives_each_scenario_its_own_defaults),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
