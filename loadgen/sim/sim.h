/*
 * The simulator as a library. It keeps no global state, so threads may run it at once.
 *
 *     struct sim_settings settings = sim_defaults(SCENARIO_HOTSPOT);
 *     settings.setup.policy = "lru";
 *     settings.setup.peer_size = (struct capacity){.bytes = 250 * KIB};
 *     struct sim_result result = sim_run(&settings);
 *     double mean = result.of[SIM_HIT_RATIO].mean;
 */
#ifndef LOADGEN_SIM_SIM_H
#define LOADGEN_SIM_SIM_H

#include "loadgen/report/statistics.h"
#include "loadgen/sim/setup.h"

/* Owns nothing, so assignment copies it. The three .def files describe the members. */
struct sim_settings {
    enum scenario scenario;
    struct workload workload;
    struct setup setup;
#define OPTION OPTION_MEMBER
#include "loadgen/sim/flags.def"
#undef OPTION
};

enum sim_metric {
#define METRIC(name, key, decimals) SIM_##name,
#include "loadgen/sim/metrics.def"
#undef METRIC
    SIM_METRIC_COUNT
};

/* A metric that does not apply has a `count` of 0. */
struct sim_result {
    struct estimate of[SIM_METRIC_COUNT];
};

/* Adds one run's figure. */
static inline void sim_record(struct sim_result *result, enum sim_metric metric, double value)
{
    estimate_add(&result->of[metric], value);
}

/* The rows of every scenario. */
extern const struct option_table sim_all_options;

/* The rows that describe struct sim_settings in that scenario. */
struct option_table sim_options(enum scenario scenario);
struct sim_settings sim_defaults(enum scenario scenario);
/* Sets a member as its flag would: ("ap-size", "10%"). On failure adds the cause. */
bool sim_set(struct sim_settings *settings, const char *name, const char *text, struct buffer *why);
/* False, with the cause, for settings that sim_run() must not be given. */
bool sim_check(const struct sim_settings *settings, struct buffer *why);
/* The name of the policy that will run, which may be a default. */
const char *sim_policy(const struct sim_settings *settings);
struct sim_result sim_run(const struct sim_settings *settings);
/* Now and then tells `watch`, which may be NULL, how far it has come, from 0 to 1. */
struct sim_result sim_run_watched(const struct sim_settings *settings, void (*watch)(double share));

#endif
