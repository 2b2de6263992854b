#include "loadgen/sim/command.h"

#include "lib/base/log.h"
#include "loadgen/report/output.h"
#include "loadgen/sim/replay.h"

#include <stdlib.h>
#include <string.h>

struct sim_flags {
    name_value scenario;
    struct trace_options replay;
    struct output output;
};

/* clang-format off */
static const struct option_row rows[] = {
    OPTION_ROW(struct sim_flags, scenario, name, .choice = scenario_name, .computed = "hotspot",
               .help = "The synthetic workload.")
#define OPTION(...) PART_ROW(struct sim_flags, replay, __VA_ARGS__)
#include "loadgen/workload/trace_flags.def"
#undef OPTION
#define OPTION(...) PART_ROW(struct sim_flags, output, __VA_ARGS__)
#include "loadgen/report/output.def"
#undef OPTION
};
/* clang-format on */

/* A trace starts from the proxy's own cache size, and from clients that run no agent. */
static const struct {
    const char *name, *value;
} trace_defaults[] = {{"ap_size", "64M"}, {"peer_size", "0"}};

/* Results name these settings even when they are not lists. */
static const char *const always_named[] = {"access", "policy", "placement", "ap_size", "peer_size"};

static const struct {
    const char *key;
    int decimals;
} metrics[] = {
#define METRIC(name, key, decimals) {#key, decimals},
#include "loadgen/sim/metrics.def"
#undef METRIC
};

static void add_swept_help(struct buffer *out)
{
    for (enum scenario scenario = 0; scenario_name(scenario); scenario++) {
        struct option_table table = sim_options(scenario);
        workload_add_help(&table, out);
    }
    buffer_add_text(out, "\nA trace takes --belady, and hotspot's flags from --policy on, but not "
                         "--handover.\nIts defaults differ in these:");
    for (size_t i = 0; i < COUNT_OF(trace_defaults); i++) {
        buffer_add_text(out, " ");
        add_flag(out, trace_defaults[i].name);
        buffer_printf(out, " %s", trace_defaults[i].value);
    }
    buffer_add_text(out, "\n");
}

/* What was typed for the row, or what a trace puts in its place, or NULL. */
static const char *chosen_value(const struct sim_flags *flags, const struct sweep *sweep,
                                size_t combination, size_t row)
{
    const char *typed = sweep_value(sweep, combination, row);
    for (size_t i = 0; !typed && flags->replay.trace.count && i < COUNT_OF(trace_defaults); i++) {
        if (!strcmp(trace_defaults[i].name, sweep->rows[row].name))
            return trace_defaults[i].value;
    }
    return typed;
}

static bool applies_to_traces(const struct option_row *row)
{
    size_t setup = offsetof(struct sim_settings, setup);
    bool is_setup = row->offset >= setup && row->offset < setup + sizeof(struct setup);
    return is_setup ? row->offset != offsetof(struct sim_settings, setup.handover)
                    : row->offset == offsetof(struct sim_settings, belady);
}

static bool settle(const struct sim_flags *flags, const struct sweep *sweep, size_t combination,
                   struct sim_settings *settings, struct buffer *why)
{
    *settings = sim_defaults(scenario_called(flags->scenario));
    for (size_t i = 0; i < sim_all_options.count; i++) {
        const struct option_row *row = &sim_all_options.rows[i];
        const char *value = chosen_value(flags, sweep, combination, i);
        if (value && flags->replay.trace.count && !applies_to_traces(row)) {
            add_flag(why, row->name);
            buffer_add_text(why, ": it does not apply to --trace");
            return false;
        }
        if (value && !sim_set(settings, row->name, value, why))
            return false;
    }
    settings->setup.policy = sim_policy(settings);
    return sim_check(settings, why);
}

static bool is_always_named(const struct option_row *row)
{
    for (size_t i = 0; i < COUNT_OF(always_named); i++) {
        if (!strcmp(always_named[i], row->name))
            return true;
    }
    return false;
}

static void report_settings(struct report *report, const struct sim_flags *flags,
                            const struct sweep *sweep, size_t combination,
                            const struct sim_settings *settings)
{
    struct option_table table = sim_options(settings->scenario);
    for (const struct option_row *row = NULL; (row = options_next(&table, row));) {
        size_t index = (size_t)(row - table.rows);
        const char *text = chosen_value(flags, sweep, combination, index);
        if (sweep->lists[index].count > 1 || is_always_named(row))
            output_add_setting(report, row, settings, text ? text : option_initial(&table, row));
        if (sweep->lists[index].count > 1)
            report_vary(report, row->name);
    }
}

static void report_result(struct report *report, const struct sim_result *result)
{
    for (size_t i = 0; i < SIM_METRIC_COUNT; i++) {
        if (i == SIM_REQUESTS)
            report_begin_details(report);
        if (result->of[i].count)
            report_estimate(report, metrics[i].key, &result->of[i], metrics[i].decimals);
    }
}

static struct {
    size_t done, count;
} progress;

static void show_progress(double share)
{
    output_show_progress("simulating: %.0f%%",
                         100 * ((double)progress.done + share) / (double)progress.count);
}

static void add_subject(struct buffer *out, const struct sim_flags *flags)
{
    buffer_add_text(out, "Simulated: ");
    for (size_t i = 0; i < flags->replay.trace.count; i++)
        buffer_printf(out, "%s%s", i ? ", " : "", flags->replay.trace.items[i]);
    if (!flags->replay.trace.count)
        buffer_printf(out, "the %s workload", scenario_name(scenario_called(flags->scenario)));
}

static int simulate(const struct sim_flags *flags, const struct sweep *sweep,
                    const struct sim_settings *settings, size_t count, struct buffer *why)
{
    struct sim_result *results = xcalloc(count, sizeof *results);
    struct report *report = report_create();
    bool is_done =
        !flags->replay.trace.count || replay_trace(&flags->replay, settings, results, count, why);
    for (size_t i = 0; is_done && i < count; i++) {
        progress.done = i;
        progress.count = count;
        if (!flags->replay.trace.count)
            results[i] = sim_run_watched(&settings[i], show_progress);
        report_begin_row(report);
        report_settings(report, flags, sweep, i, &settings[i]);
        report_result(report, &results[i]);
    }
    output_end_progress();
    struct buffer subject = {0};
    add_subject(&subject, flags);
    is_done = is_done && output_write(&flags->output, report, subject.data, why);
    buffer_free(&subject);
    report_destroy(report);
    free(results);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool check_flags(const struct sim_flags *flags, struct buffer *why)
{
    if (flags->replay.trace.count && flags->scenario)
        buffer_add_text(why, "--trace cannot go with --scenario");
    else if (!trace_options_check(&flags->replay, why))
        return false;
    return !why->length && output_check(&flags->output, why);
}

static int run(const void *values, const struct sweep *sweep)
{
    const struct sim_flags *flags = values;
    size_t count = sweep_count(sweep);
    struct buffer why = {0};
    bool is_valid = check_flags(flags, &why);
    struct sim_settings *settings = xcalloc(count, sizeof *settings);
    for (size_t i = 0; is_valid && i < count; i++)
        is_valid = settle(flags, sweep, i, &settings[i], &why);
    int status = is_valid ? simulate(flags, sweep, settings, count, &why) : EXIT_BAD_USAGE;
    if (status != EXIT_SUCCESS)
        log_error("%s", buffer_text(&why));
    buffer_free(&why);
    free(settings);
    return status;
}

const struct subcommand sim_command = {
    .name = "sim",
    .summary = "Run the cache's own code on a synthetic workload or a trace.",
    .flags = {rows, COUNT_OF(rows), 0},
    .values_size = sizeof(struct sim_flags),
    .swept = &sim_all_options,
    .add_swept_help = add_swept_help,
    .run_swept = run,
};
