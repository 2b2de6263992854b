/* The default against the best fixed policy, and the hotspot paper's best: lfu, placed logically.
 */
#include "loadgen/sim/sim.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define TOLERATED_LOSS 0.02

struct ratios {
    double hit, byte_hit;
};

/* `flags` is names and values in turn, with spaces between. */
static void apply(struct sim_settings *settings, const char *flags)
{
    struct buffer why = {0};
    char *words = xstrdup(flags);
    char *rest = NULL;
    for (char *name = strtok_r(words, " ", &rest); name; name = strtok_r(NULL, " ", &rest))
        if (!sim_set(settings, name, strtok_r(NULL, " ", &rest), &why))
            fail_msg("%s: %s", flags, buffer_text(&why));
    free(words);
    assert_true(sim_check(settings, &why));
}

static struct ratios measure(enum scenario scenario, const char *flags, const char *more_flags)
{
    struct sim_settings settings = sim_defaults(scenario);
    apply(&settings, "belady off");
    apply(&settings, flags);
    apply(&settings, more_flags);
    struct sim_result result = sim_run(&settings);
    return (struct ratios){result.of[SIM_HIT_RATIO].mean, result.of[SIM_BYTE_HIT_RATIO].mean};
}

static struct ratios lead(enum scenario scenario, const char *flags)
{
    const char *baseline =
        scenario == SCENARIO_HOTSPOT ? "policy lfu placement logical" : "policy lfu";
    struct ratios ours = measure(scenario, flags, "policy " POLICY_DEFAULT_NAME);
    struct ratios theirs = measure(scenario, flags, baseline);
    return (struct ratios){ours.hit - theirs.hit, ours.byte_hit - theirs.byte_hit};
}

static void expect_level(enum scenario scenario, const char *flags, double tolerance)
{
    struct ratios ahead = lead(scenario, flags);
    if (ahead.hit < -tolerance || ahead.byte_hit < -tolerance)
        fail_msg("%s: %+.4f in hits and %+.4f in bytes", flags, ahead.hit, ahead.byte_hit);
}

static void it_leads_by_five_points_with_small_peers(void **state)
{
    (void)state;
    assert_true(lead(SCENARIO_HOTSPOT, "ap-size 10% peer-size 250K").hit >= 0.05);
}

static void it_reaches_72_percent_with_handover(void **state)
{
    (void)state;
    assert_true(measure(SCENARIO_HOTSPOT, "ap-size 10% peer-size 2M", "handover on").hit >= 0.72);
}

static void it_is_never_a_point_behind_in_a_hotspot(void **state)
{
    (void)state;
    const char *const caches[] = {
        "ap-size unlimited peer-size 0",   "ap-size 0 peer-size unlimited",
        "ap-size 50% peer-size unlimited", "ap-size 1% peer-size 0",
        "ap-size 10% peer-size 0",         "ap-size 10% peer-size 250K",
        "ap-size 10% peer-size 2M",
    };
    const char *const traffic[] = {
        "",          "rate 40",        "locality 0.3",
        "drift 0.2", "scan-share 0.3", "update-ratio 0.5 update-zipf 1",
    };
    for (size_t i = 0; i < COUNT_OF(caches); i++) {
        for (size_t j = 0; j < COUNT_OF(traffic); j++) {
            char *flags = xformat("runs 5 %s %s", caches[i], traffic[j]);
            expect_level(SCENARIO_HOTSPOT, flags, 0.01);
            free(flags);
        }
    }
}

static void it_is_never_two_points_behind_under_updates(void **state)
{
    (void)state;
    const char *const schemes[] = {"per", "sb-per", "cb", "uper", "ucb", "rap", "pap", "saccs"};
    const char *const traffic[] = {
        "", "objects 200 zipf 0.8 update-zipf 0.8",
        "class-size 20 class-accesses 1.3 class-updates 50 update-ratio 0.5",
        "class-size 20 class-accesses 2 class-updates 50 update-ratio 2"};
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        for (size_t j = 0; j < COUNT_OF(traffic); j++) {
            char *flags = xformat("runs 2 accesses 20000 access %s %s", schemes[i], traffic[j]);
            expect_level(SCENARIO_UPDATES, flags, TOLERATED_LOSS);
            free(flags);
        }
    }
}

static void expect_near_best(enum scenario scenario, const char *flags)
{
    const char *const rivals[] = {"policy lru", "policy lfu", "policy gdsf", "policy s3-fifo",
                                  "policy lfu-da"};
    double ours = measure(scenario, flags, "policy " POLICY_DEFAULT_NAME).byte_hit;
    for (size_t i = 0; i < COUNT_OF(rivals); i++) {
        double theirs = measure(scenario, flags, rivals[i]).byte_hit;
        if (ours < theirs - TOLERATED_LOSS)
            fail_msg("%s: %.4f against %.4f with %s", flags, ours, theirs, rivals[i]);
    }
}

static void it_is_never_two_points_behind_the_best_fixed_policy(void **state)
{
    (void)state;
    const char *const classrooms[] = {"runs 2", "runs 2 ap-size 8M", "runs 2 ap-size 64M",
                                      "runs 2 ap-size 4M peer-size 1M"};
    for (size_t i = 0; i < COUNT_OF(classrooms); i++)
        expect_near_best(SCENARIO_CLASSROOM, classrooms[i]);
    const char *const caches[] = {"ap-size 1% peer-size 0", "peer-size 0", "peer-size 250K"};
    const char *const traffic[] = {"",          "locality 0.3", "locality 0.6",  "locality 0.9",
                                   "drift 0.2", "drift 1",      "scan-share 0.3"};
    for (size_t i = 0; i < COUNT_OF(caches); i++) {
        for (size_t j = 0; j < COUNT_OF(traffic); j++) {
            char *flags = xformat("runs 5 %s %s", caches[i], traffic[j]);
            expect_near_best(SCENARIO_HOTSPOT, flags);
            free(flags);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_leads_by_five_points_with_small_peers),
        cmocka_unit_test(it_reaches_72_percent_with_handover),
        cmocka_unit_test(it_is_never_a_point_behind_in_a_hotspot),
        cmocka_unit_test(it_is_never_two_points_behind_under_updates),
        cmocka_unit_test(it_is_never_two_points_behind_the_best_fixed_policy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
