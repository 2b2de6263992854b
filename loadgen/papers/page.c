#include "loadgen/papers/page.h"

#include "loadgen/report/html.h"

#include <inttypes.h>
#include <stdlib.h>

static const char claims_style[] =
    ".claims td{width:43%}.claims td:last-child{width:auto;font-weight:600;white-space:nowrap}\n"
    ".v0{color:var(--v0)}.v1{color:var(--v1)}.v2{color:var(--v2)}\n"
    "@media(max-width:40rem){.claims thead{display:none}.claims tr{display:block;padding:.5rem 0;"
    "border-top:1px solid var(--rule)}.claims td{display:block;width:auto;padding:0;border:0}"
    ".claims td[data-label]::before{content:attr(data-label) ': ';color:var(--faint)}}\n";

static const char *const verdict_marks[VERDICT_COUNT] = {"✓", "≈", "✗"};

void page_begin_paper(struct page *page, const struct paper *paper)
{
    struct buffer *out = &page->sections;
    for (size_t verdict = 0; verdict < VERDICT_COUNT; verdict++)
        page->verdicts[verdict] = 0;
    html_add_element(out, "<section id='", paper->experiments[0].name, "'>");
    html_add_element(out, "<h2>", paper->name, "</h2>\n");
    html_add_element(out, "<p>", paper->citation, "</p>\n");
    html_add_element(out, "<p class='note'>", paper->setting, "</p>\n");
}

void page_end_paper(struct page *page, const struct paper *paper)
{
    struct buffer *out = &page->overview;
    buffer_add_text(&page->sections, "</section>\n");
    html_add_element(out, "<tr><td><a href='#", paper->experiments[0].name, "'>");
    html_add_element(out, "", paper->name, "</a>");
    for (size_t verdict = 0; verdict < VERDICT_COUNT; verdict++)
        buffer_printf(out, "<td>%zu", page->verdicts[verdict]);
    buffer_add_text(out, "\n");
}

static void add_claim(struct page *page, const struct results *results, const struct claim *claim,
                      const char *label)
{
    struct buffer *out = &page->sections;
    struct buffer finding = {0};
    enum verdict verdict = claim_judge(claim, results, &finding);
    page->verdicts[verdict]++;
    buffer_printf(out, "<tr><td data-label='%s'>", label);
    buffer_add_html(out, claim->text);
    html_add_element(out, "<td data-label='Our result'>", buffer_text(&finding), ".");
    buffer_printf(out, "<td class='v%d'>%s %s\n", (int)verdict, verdict_marks[verdict],
                  verdict_name(verdict));
    buffer_free(&finding);
}

static void add_charts(struct buffer *out, const struct results *results)
{
    const struct experiment *experiment = results->experiment;
    buffer_add_text(out, "<div class='charts'>\n");
    for (size_t i = 0; i < MAX_CHARTS && experiment->charts[i]; i++) {
        char *title = xformat("%s: %s", experiment->subject, measures[experiment->charts[i]].words);
        struct chart chart;
        results_chart(results, experiment->charts[i], title, &chart);
        chart_add(out, &chart);
        free(title);
    }
    buffer_add_text(out, "</div>\n");
}

void page_add_experiment(struct page *page, const struct results *results)
{
    const struct experiment *experiment = results->experiment;
    const char *label = results->paper->is_ours ? "Our aim" : "The paper";
    struct buffer *out = &page->sections;
    struct buffer title = {0};
    claim_judge(&experiment->claims[0], results, &title);
    html_add_element(out, "<article><p class='note'>", experiment->subject, "</p>\n");
    html_add_element(out, "<h3>", buffer_text(&title), "</h3>\n");
    add_charts(out, results);
    buffer_printf(out, "<table class='claims'><thead><tr><th>%s<th>Our result<th>Verdict<tbody>\n",
                  label);
    for (size_t i = 0; i < claims_count(experiment); i++)
        add_claim(page, results, &experiment->claims[i], label);
    buffer_add_text(out, "</table>\n<p class='note'>");
    if (experiment->chosen)
        html_add_element(out, "Setting: ", experiment->chosen, " ");
    html_add_element(out, "The numbers and their commands are in ", experiment->name,
                     ".csv.</p></article>\n");
    buffer_free(&title);
}

void page_finish(struct buffer *out, const struct page *page, size_t runs, uint64_t seed)
{
    html_begin(out, "wlancache: five papers, rerun", claims_style);
    buffer_printf(
        out,
        "<h1>Five caching papers, rerun on wlancache</h1>\n"
        "<p>The simulator ran the papers' experiments on the proxy's own cache code. Each claim is "
        "in our words, and each title and verdict is worked out from this run's numbers.</p>\n"
        "<article><table><tr><th>Claims<th>Hold<th>Hold in part<th>Do not hold\n%s</table>\n"
        "<p class='note'>wlancache " WLANCACHE_VERSION ", means of %zu runs from seed %" PRIu64
        ". Bands and ± show 95%% confidence intervals. One series beats another only where the "
        "interval of their difference excludes zero. A point is a percentage point. Vertical axes "
        "need not start at zero, and lines that coincide hide one "
        "another.</p></article>\n%s</html>\n",
        buffer_text(&page->overview), runs, seed, buffer_text(&page->sections));
}

void page_free(struct page *page)
{
    buffer_free(&page->overview);
    buffer_free(&page->sections);
}
