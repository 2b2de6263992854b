#include "loadgen/sim/sim.h"

#include "loadgen/sim/schemes.h"
#include "loadgen/sim/wlan.h"
#include "loadgen/workload/hotspot.h"

static const struct option_row rows[] = {
#define OPTION(...) PART_ROW(struct sim_settings, workload, __VA_ARGS__)
#include "loadgen/workload/flags.def"
#undef OPTION
#define OPTION(...) OPTION_ROW(struct sim_settings, __VA_ARGS__)
#include "loadgen/sim/flags.def"
#undef OPTION
#define OPTION(...) PART_ROW(struct sim_settings, setup, __VA_ARGS__)
#include "loadgen/sim/setup.def"
#undef OPTION
};

const struct option_table sim_all_options = {rows, COUNT_OF(rows), 0};

struct option_table sim_options(enum scenario scenario)
{
    return (struct option_table){rows, COUNT_OF(rows), scenario};
}

struct sim_settings sim_defaults(enum scenario scenario)
{
    struct sim_settings settings = {.scenario = scenario};
    struct option_table table = sim_options(scenario);
    struct buffer why = {0};
    options_init(&table, &settings, &why);
    buffer_free(&why);
    return settings;
}

bool sim_set(struct sim_settings *settings, const char *name, const char *text, struct buffer *why)
{
    struct option_table table = sim_options(settings->scenario);
    return workload_set(&table, settings, name, text, why);
}

bool sim_check(const struct sim_settings *settings, struct buffer *why)
{
    return workload_check(&settings->workload, settings->scenario, why) &&
           (settings->scenario == SCENARIO_UPDATES || setup_check(&settings->setup, why));
}

const char *sim_policy(const struct sim_settings *settings)
{
    if (settings->setup.policy)
        return settings->setup.policy;
    return settings->scenario == SCENARIO_UPDATES ? scheme_policy(settings->access)
                                                  : POLICY_DEFAULT_NAME;
}

static void play_hotspot(const struct hotspot_event *event, const struct catalogue *catalogue,
                         struct wlan *wlan, struct belady *belady)
{
    wlan_advance(wlan, event->time_ms);
    if (event->kind == HOTSPOT_BATCH) {
        wlan_replace_clients(wlan, event->seats, event->seat_count);
        return;
    }
    uint64_t size = catalogue_size(catalogue, event->object);
    if (event->kind == HOTSPOT_UPDATE) {
        wlan_update(wlan, event->object, size);
        belady_update(belady, event->object);
    } else {
        wlan_request(wlan, event->seat, event->object, size);
        belady_request(belady, event->object, size);
    }
}

struct watcher {
    void (*watch)(double share);
    uint64_t run, runs;
};

static void tell(const struct watcher *watcher, double share_of_run)
{
    if (watcher->watch)
        watcher->watch(((double)watcher->run + share_of_run) / (double)watcher->runs);
}

static void run_hotspot(const struct sim_settings *settings, const struct watcher *watcher,
                        struct sim_result *result)
{
    struct catalogue catalogue = workload_catalogue(&settings->workload);
    struct wlan *wlan = wlan_create(settings, catalogue_total_size(&catalogue));
    for (uint32_t left = workload_clients(&settings->workload); left; left--)
        wlan_add_client(wlan);
    struct belady belady = {.is_off = !settings->belady};
    struct hotspot *hotspot = hotspot_create(&settings->workload);
    uint16_t events = 0;
    for (struct hotspot_event event; hotspot_next(hotspot, &event);) {
        play_hotspot(&event, &catalogue, wlan, &belady);
        if (++events == 0)
            tell(watcher, (double)event.time_ms / (double)settings->workload.duration);
    }
    wlan_record(wlan, &belady, result);
    hotspot_destroy(hotspot);
    belady_free(&belady);
    wlan_destroy(wlan);
}

struct sim_result sim_run(const struct sim_settings *settings)
{
    return sim_run_watched(settings, NULL);
}

struct sim_result sim_run_watched(const struct sim_settings *settings, void (*watch)(double share))
{
    struct sim_result result = {0};
    struct sim_settings run = *settings;
    for (uint64_t i = 0; i < settings->runs; i++, run.workload.seed++) {
        struct watcher watcher = {watch, i, settings->runs};
        tell(&watcher, 0);
        if (settings->scenario == SCENARIO_UPDATES)
            scheme_run(&run, &result);
        else
            run_hotspot(&run, &watcher, &result);
    }
    /* A bound that only some runs have is no bound on the mean of all. */
    for (size_t i = 0; i < SIM_METRIC_COUNT; i++) {
        if (result.of[i].count < settings->runs)
            result.of[i] = (struct estimate){0};
    }
    return result;
}
