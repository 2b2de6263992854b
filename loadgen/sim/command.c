#include "loadgen/sim/command.h"

#include "config/help.h"
#include "lib/base/log.h"
#include "loadgen/report/report.h"
#include "loadgen/sim/replay.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct sim_flags {
    name_value scenario;
    struct trace_options replay;
    choice_value format;
};

/* clang-format off */
static const struct option_row rows[] = {
    OPTION_ROW(struct sim_flags, scenario, name, .choice = scenario_name, .computed = "hotspot",
               .help = "The synthetic workload.")
#define OPTION(...) PART_ROW(struct sim_flags, replay, __VA_ARGS__)
#include "loadgen/workload/trace_flags.def"
#undef OPTION
    OPTION_ROW(struct sim_flags, format, choice, .initial = {"table"},
               .choice = report_format_name, .help = "How results are written.")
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
        buffer_printf(out, "\nWith --scenario %s. Any flag takes a list, as in --policy lfu,lru:\n",
                      scenario_name(scenario));
        help_add_flags(&table, out);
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

static void report_setting(struct report *report, const struct option_row *row,
                           const struct sim_settings *settings, const char *text)
{
    const void *value = (const char *)settings + row->offset;
    const char *point = text ? strchr(text, '.') : NULL;
    if (row->type == &option_name)
        report_text(report, row->name, *(const name_value *)value);
    else if (row->type == &option_choice)
        report_text(report, row->name, row->choice(*(const choice_value *)value));
    else if (row->type == &option_count)
        report_number(report, row->name, (double)*(const count_value *)value, 0);
    else if (row->type == &option_decimal)
        report_number(report, row->name, *(const decimal_value *)value,
                      point ? (int)MIN_OF(strlen(point + 1), 15) : 0);
    else
        report_text(report, row->name, text);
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
            report_setting(report, row, settings, text ? text : option_initial(&table, row));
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

static int simulate(const struct sim_flags *flags, const struct sweep *sweep,
                    const struct sim_settings *settings, size_t count, struct buffer *why)
{
    struct sim_result *results = xcalloc(count, sizeof *results);
    struct report *report = report_create();
    bool is_done =
        !flags->replay.trace.count || replay_trace(&flags->replay, settings, results, count, why);
    for (size_t i = 0; is_done && i < count; i++) {
        if (!flags->replay.trace.count)
            results[i] = sim_run(&settings[i]);
        report_begin_row(report);
        report_settings(report, flags, sweep, i, &settings[i]);
        report_result(report, &results[i]);
    }
    if (is_done && !report_write(report, flags->format, stdout)) {
        buffer_printf(why, "cannot write the results: %s", strerror(errno));
        is_done = false;
    }
    report_destroy(report);
    free(results);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}

static bool check_flags(const struct sim_flags *flags, size_t count, struct buffer *why)
{
    if (flags->replay.trace.count && flags->scenario)
        buffer_add_text(why, "--trace cannot go with --scenario");
    else if (!trace_options_check(&flags->replay, why))
        return false;
    else if (count > SWEEP_MAX_COMBINATIONS)
        buffer_printf(why, "the lists make more than %d combinations", SWEEP_MAX_COMBINATIONS);
    return !why->length;
}

static int run(const void *values, const struct sweep *sweep)
{
    const struct sim_flags *flags = values;
    size_t count = sweep_count(sweep);
    struct buffer why = {0};
    bool is_valid = check_flags(flags, count, &why);
    struct sim_settings *settings = xcalloc(is_valid ? count : 1, sizeof *settings);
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
