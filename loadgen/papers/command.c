#include "loadgen/papers/command.h"

#include "lib/base/log.h"
#include "loadgen/papers/page.h"
#include "loadgen/papers/runner.h"
#include "loadgen/report/chart.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const struct paper *const papers[] = {&default_paper, &hotspot_paper, &la2u_paper,
                                             &our_paper,     &urp_paper,     &saccs_paper};

const struct paper *papers_at(size_t index)
{
    return index < COUNT_OF(papers) ? papers[index] : NULL;
}

static const char *paper_choice(size_t index)
{
    return papers_at(index) ? papers_at(index)->key : NULL;
}

struct papers_flags {
#define OPTION OPTION_MEMBER
#include "loadgen/papers/flags.def"
#undef OPTION
};

static const struct option_row rows[] = {
#define OPTION(...) OPTION_ROW(struct papers_flags, __VA_ARGS__)
#include "loadgen/papers/flags.def"
#undef OPTION
};

struct job {
    const struct papers_flags *flags;
    struct page page;
    struct report *claims;
};

/* With its parents. Whatever else is in the way shows when the first file is written. */
static bool make_folder(const char *folder)
{
    char *path = xformat("%s/", folder);
    bool is_made = true;
    for (char *end = path; is_made && (end = strchr(end + 1, '/'));) {
        *end = '\0';
        is_made = mkdir(path, 0777) == 0 || errno == EEXIST;
        if (!is_made)
            log_error("cannot make the folder %s: %s", path, strerror(errno));
        *end = '/';
    }
    free(path);
    return is_made;
}

/* Writes `table` as CSV if there is one, and otherwise `text`. */
static bool save(const struct job *job, const char *name, const char *extension,
                 const struct report *table, const char *text)
{
    char *path = xformat("%s/%s.%s", job->flags->out, name, extension);
    FILE *file = fopen(path, "w");
    bool is_saved =
        file && (table ? report_write(table, REPORT_CSV, file) : fputs(text, file) >= 0);
    if (file && fclose(file) != 0)
        is_saved = false;
    if (!is_saved)
        log_error("cannot write %s: %s", path, strerror(errno));
    free(path);
    return is_saved;
}

static bool save_numbers(const struct job *job, const struct results *results)
{
    struct report *table = report_create();
    runner_tabulate(results, job->flags->seed, table);
    bool is_saved = save(job, results->experiment->name, "csv", table, NULL);
    report_destroy(table);
    return is_saved;
}

static bool save_chart(const struct job *job, const struct results *results)
{
    const struct experiment *experiment = results->experiment;
    struct buffer title = {0};
    struct buffer chart = {0};
    claim_judge(&experiment->claims[0], results, &title);
    struct chart drawn;
    results_chart(results, experiment->charts[0], buffer_text(&title), &drawn);
    chart_add_file(&chart, &drawn);
    bool is_saved = save(job, experiment->name, "svg", NULL, buffer_text(&chart));
    buffer_free(&title);
    buffer_free(&chart);
    return is_saved;
}

static void list_claims(struct report *table, const struct results *results)
{
    const struct experiment *experiment = results->experiment;
    for (size_t i = 0; i < claims_count(experiment); i++) {
        struct buffer finding = {0};
        enum verdict verdict = claim_judge(&experiment->claims[i], results, &finding);
        report_begin_row(table);
        report_text(table, "experiment", experiment->name);
        report_text(table, "claim", experiment->claims[i].text);
        report_text(table, "result", buffer_text(&finding));
        report_text(table, "verdict", verdict_name(verdict));
        buffer_free(&finding);
    }
}

static bool run_experiment(struct job *job, const struct paper *paper,
                           const struct experiment *experiment)
{
    struct results results;
    struct buffer why = {0};
    results_init(&results, paper, experiment, (size_t)job->flags->runs);
    bool is_done = runner_measure(&results, job->flags->seed, &why);
    if (is_done) {
        page_add_experiment(&job->page, &results);
        list_claims(job->claims, &results);
        is_done = save_numbers(job, &results) && (!paper->is_ours || save_chart(job, &results));
    } else {
        log_error("%s: %s", experiment->name, buffer_text(&why));
    }
    results_free(&results);
    buffer_free(&why);
    return is_done;
}

static bool run_paper(struct job *job, const struct paper *paper)
{
    page_begin_paper(&job->page, paper);
    for (size_t i = 0; i < paper->count; i++)
        if (!run_experiment(job, paper, &paper->experiments[i]))
            return false;
    page_end_paper(&job->page, paper);
    const size_t *verdicts = job->page.verdicts;
    log_info("%s: claims that hold %zu, hold in part %zu, do not hold %zu", paper->key,
             verdicts[VERDICT_HOLDS], verdicts[VERDICT_PARTLY], verdicts[VERDICT_FAILS]);
    return true;
}

static bool save_summaries(const struct job *job)
{
    struct buffer html = {0};
    page_finish(&html, &job->page, (size_t)job->flags->runs, job->flags->seed);
    bool is_saved = save(job, "claims", "csv", job->claims, NULL) &&
                    save(job, "report", "html", NULL, buffer_text(&html));
    if (is_saved)
        log_info("wrote %s/report.html", job->flags->out);
    buffer_free(&html);
    return is_saved;
}

static int run(const struct layer *parsed)
{
    const struct papers_flags *flags = parsed->values;
    if (!flags->out) {
        log_error("--out is needed: the folder for the report");
        return EXIT_BAD_USAGE;
    }
    struct job job = {.flags = flags, .claims = report_create()};
    bool is_done = make_folder(flags->out);
    for (size_t i = 0; is_done && i < COUNT_OF(papers); i++)
        if (!flags->paper || !strcmp(flags->paper, papers[i]->key))
            is_done = run_paper(&job, papers[i]);
    is_done = is_done && save_summaries(&job);
    page_free(&job.page);
    report_destroy(job.claims);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct subcommand papers_command = {
    .name = "papers",
    .summary = "Rerun five papers' experiments, and write CSV files and a report.",
    .flags = {rows, COUNT_OF(rows), 0},
    .values_size = sizeof(struct papers_flags),
    .run = run,
};
