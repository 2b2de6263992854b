/* The table of experiments, the verdicts, and the files that `papers` writes. */
#include "loadgen/papers/claims.h"
#include "loadgen/papers/command.h"
#include "loadgen/papers/runner.h"
#include "tests/base/support.h"

#include <sodium.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define POINTS 3
#define RUNS 3

static const struct experiment pair = {
    .axis = "<size>",
    .series = {{.name = "A&B"}, {.name = "C"}},
    .points = {{1, ""}, {2, ""}, {3, ""}},
};

/* The rival stays at 0.5. The subject's runs scatter by `noise` around its values. */
static void invent(struct results *results, enum measure measure, const double values[POINTS],
                   double noise)
{
    results_init(results, &default_paper, &pair, RUNS);
    for (size_t point = 0; point < POINTS; point++)
        for (size_t run = 0; run < RUNS; run++) {
            results_samples(results, measure, 0, point)[run] =
                values[point] + noise * ((double)run - 1);
            results_samples(results, measure, 1, point)[run] = 0.5;
        }
}

TEST(verdicts_follow_the_numbers)
{
    static const struct {
        enum relation relation;
        enum measure measure;
        double values[POINTS], noise;
        enum verdict verdict;
        const char *words;
    } cases[] = {
        {BEATS, HIT_RATIO, {.6, .6, .7}, 0, VERDICT_HOLDS, "by 10.0 to 20.0 points"},
        {BEATS, HIT_RATIO, {.6, .6, .4}, 0, VERDICT_PARTLY, "but trails by 10.0 points at 1 of 3"},
        {BEATS, HIT_RATIO, {.4, .4, .4}, 0, VERDICT_FAILS, "trails C"},
        {BEATS, HIT_RATIO, {.6, .6, .6}, .1, VERDICT_FAILS, "is level with C"},
        {BEATS, DELAY, {.4, .4, .4}, 0, VERDICT_HOLDS, "beats C"},
        {TRAILS, HIT_RATIO, {.4, .4, .4}, 0, VERDICT_HOLDS, "trails C"},
        {TRAILS, HIT_RATIO, {.6, .6, .6}, 0, VERDICT_FAILS, "beats C"},
        {MATCHES, HIT_RATIO, {.5, .5, .5}, 0, VERDICT_HOLDS, "identical"},
        {MATCHES, HIT_RATIO, {.5, .4, .5}, 0, VERDICT_FAILS, "10.0 points"},
        {GAINS_ON, HIT_RATIO, {.5, .6, .7}, 0, VERDICT_HOLDS, "to 20.0 points"},
        {GAINS_ON, HIT_RATIO, {.7, .6, .6}, 0, VERDICT_FAILS, "from 20.0 points"},
        {EQUALS, HIT_RATIO, {0, 0, .81}, 0, VERDICT_HOLDS, "81.0%"},
        {EQUALS, HIT_RATIO, {0, 0, .83}, 0, VERDICT_PARTLY, "83.0%"},
        {EQUALS, HIT_RATIO, {.8, .8, .7}, 0, VERDICT_FAILS, "70.0%"},
        {RISES, HIT_RATIO, {.1, .2, .3}, 0, VERDICT_HOLDS, "from 10.0% to 30.0%"},
        {RISES, HIT_RATIO, {.1, .4, .3}, 0, VERDICT_PARTLY, "turning"},
        {FALLS, HIT_RATIO, {.1, .2, .3}, 0, VERDICT_FAILS, "from 10.0% to 30.0%"},
        {IS_FLAT, HIT_RATIO, {.3, .31, .3}, 0, VERDICT_HOLDS, "30.0% and 31.0%"},
        {IS_FLAT, HIT_RATIO, {.3, .4, .3}, 0, VERDICT_FAILS, "30.0% and 40.0%"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct claim claim = {.measure = cases[i].measure,
                              .subject = "A&B",
                              .relation = cases[i].relation,
                              .rival = "C",
                              .value = 0.8,
                              .tolerance = 0.02};
        struct results results;
        struct buffer finding = {0};
        invent(&results, claim.measure, cases[i].values, cases[i].noise);
        enum verdict verdict = claim_judge(&claim, &results, &finding);
        if (verdict != cases[i].verdict || !strstr(buffer_text(&finding), cases[i].words))
            fail_msg("case %zu: %s: %s", i, verdict_name(verdict), buffer_text(&finding));
        buffer_free(&finding);
        results_free(&results);
    }
}

TEST(a_chart_of_equal_lines_has_finite_places_and_escaped_names)
{
    struct results results;
    struct buffer svg = {0};
    invent(&results, HIT_RATIO, (const double[]){.5, .5, .5}, 0);
    struct chart drawn;
    results_chart(&results, HIT_RATIO, "<title>", &drawn);
    chart_add_file(&svg, &drawn);
    assert_non_null(strstr(buffer_text(&svg), ">A&#38;B<"));
    assert_null(strstr(buffer_text(&svg), "<size>"));
    assert_null(strstr(buffer_text(&svg), "nan"));
    buffer_free(&svg);
    results_free(&results);
}

static void check_experiment(const struct paper *paper, const struct experiment *experiment)
{
    struct results results;
    struct buffer text = {0};
    results_init(&results, paper, experiment, 0);
    if (!runner_measure(&results, 1, &text))
        fail_msg("%s: %s", experiment->name, buffer_text(&text));
    assert_true(claims_count(experiment) > 0);
    for (size_t i = 0; i < claims_count(experiment); i++)
        claim_judge(&experiment->claims[i], &results, &text); /* asserts that the names exist */
    buffer_free(&text);
    results_free(&results);
}

TEST(every_experiment_has_good_flags_and_claims)
{
    for (size_t i = 0; papers_at(i); i++)
        for (size_t k = 0; k < papers_at(i)->count; k++)
            check_experiment(papers_at(i), &papers_at(i)->experiments[k]);
}

/* Reads the file and removes it. */
static char *take_file(const char *folder, const char *name)
{
    char *path = xformat("%s/%s", folder, name);
    char *text = NULL;
    size_t size = 0;
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_true(getdelim(&text, &size, '\0', file) > 0);
    assert_int_equal(fclose(file), 0);
    assert_int_equal(unlink(path), 0);
    free(path);
    return text;
}

static void check_csv(const char *text, size_t rows, size_t columns)
{
    size_t cells = 1;
    bool is_quoted = false;
    for (; *text; text++) {
        is_quoted ^= *text == '"';
        cells += !is_quoted && *text == ',';
        if (!is_quoted && *text == '\n') {
            assert_int_equal(cells, columns);
            cells = 1;
            rows--;
        }
    }
    assert_false(is_quoted);
    assert_int_equal(rows, 0);
}

static int run_papers(char *out)
{
    char *arguments[] = {"papers", "--paper", "default", "--runs", "2", "--out", out};
    return flags_run(&papers_command, (int)COUNT_OF(arguments), arguments);
}

TEST(the_command_writes_a_report_that_stands_alone)
{
    char parent[] = "/tmp/wlancache-papers-XXXXXX";
    assert_non_null(mkdtemp(parent));
    char *folder = xformat("%s/new", parent);
    assert_int_equal(run_papers(folder), EXIT_SUCCESS);
    char *numbers = take_file(folder, "default-vs-paper.csv");
    char *claims = take_file(folder, "claims.csv");
    char *chart = take_file(folder, "default-vs-paper.svg");
    char *html = take_file(folder, "report.html");
    assert_int_equal(rmdir(folder), 0);
    assert_int_equal(rmdir(parent), 0);

    check_csv(numbers, 1 + 3 * 6, 9);
    check_csv(claims, 1 + claims_count(default_paper.experiments), 4);
    assert_non_null(strstr(chart, "<svg xmlns="));
    assert_non_null(strstr(html, "<svg "));
    assert_non_null(strstr(html, "<h3>wlancache beats"));
    static const char *const outside[] = {"<script", "<link", "src=", "url(", "@import", "://"};
    for (size_t i = 0; i < COUNT_OF(outside); i++)
        assert_null(strstr(html, outside[i]));
    free(numbers);
    free(claims);
    free(chart);
    free(html);
    free(folder);
}

TEST(a_folder_that_cannot_be_made_fails_the_command)
{
    assert_int_equal(run_papers("/dev/null/report"), EXIT_FAILURE);
}

int main(void)
{
    if (sodium_init() < 0)
        return EXIT_FAILURE;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdicts_follow_the_numbers),
        cmocka_unit_test(a_chart_of_equal_lines_has_finite_places_and_escaped_names),
        cmocka_unit_test(every_experiment_has_good_flags_and_claims),
        cmocka_unit_test(the_command_writes_a_report_that_stands_alone),
        cmocka_unit_test(a_folder_that_cannot_be_made_fails_the_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
