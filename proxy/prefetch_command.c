#include "proxy/prefetch_command.h"

#include "config/text_file.h"
#include "engine/state/state.h"
#include "lib/base/log.h"
#include "lib/net/client/fetch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LIST_SIZE_MAX (4 * MIB)
#define FETCHES_AT_ONCE 3
#define REDIRECTS_MAX 5

struct job {
    char *listed;         /* the URL as the list has it; NULL while idle */
    struct buffer target; /* the one to fetch next */
    struct http_url url;  /* points into `target` */
    struct fetch *fetch;
    unsigned redirects;
    int status;
    bool is_cached;
    uint64_t length;
};

static struct {
    struct http_span unread;
    struct endpoint proxy;
    struct job jobs[FETCHES_AT_ONCE];
    size_t running, failed;
} run;

/* `fault` is NULL for success. */
static void finish(struct job *job, const char *fault)
{
    struct buffer line = {0};
    buffer_add_text(&line, fault ? "failed " : "cached ");
    buffer_add_escaped(&line, job->listed, "");
    if (fault)
        printf("%s %s\n", line.data, fault);
    else
        printf("%s %" PRIu64 " bytes\n", line.data, job->length);
    (void)fflush(stdout);
    buffer_free(&line);
    run.failed += fault != NULL;
    run.running--;
    free(job->listed);
    buffer_free(&job->target);
    *job = (struct job){0};
}

/* Spells it as a browser would: with no fragment, and with UTF-8 percent-encoded. */
static void set_target(struct job *job, const char *url)
{
    buffer_clear(&job->target);
    for (; *url && *url != '#'; url++)
        buffer_printf(&job->target, (unsigned char)*url > '~' ? "%%%02X" : "%c",
                      (unsigned char)*url);
}

static void on_head(void *context, const struct fetch_head *head)
{
    struct job *job = context;
    const struct http_fields *fields = &head->response.fields;
    job->status = head->response.status;
    job->length = 0;
    /* The last entry is our proxy's. */
    struct http_list entries = http_list_of(fields, "Cache-Status");
    static const char *const signs[] = {"; hit", "; stored", "; fwd-status=304", "; collapsed"};
    for (struct http_span entry; http_list_next(&entries, &entry);) {
        job->is_cached = false;
        for (size_t i = 0; i < COUNT_OF(signs); i++)
            job->is_cached |= memmem(entry.text, entry.length, signs[i], strlen(signs[i])) != NULL;
    }

    const char *location = job->status / 100 == 3 ? http_fields_get(fields, "Location") : NULL;
    struct buffer resolved = {0};
    if (location && http_url_resolve(&resolved, &job->url, location))
        location = resolved.data;
    set_target(job, location ? location : "");
    buffer_free(&resolved);
}

static void on_data(void *context, const char *data, size_t length)
{
    (void)data;
    ((struct job *)context)->length += length;
}

static void on_done(void *context, enum failure failure);

static void fetch_target(struct job *job)
{
    static const struct fetch_handlers handlers = {
        .head = on_head, .data = on_data, .done = on_done};
    const char *target = buffer_text(&job->target);
    const char *fault = http_url_parse(target, &job->url);
    if (fault) {
        finish(job, fault);
        return;
    }
    struct http_fields fields = {0};
    http_fields_borrow(&fields, "User-Agent", "wlancache/" WLANCACHE_VERSION);
    http_fields_borrow(&fields, "Accept", "*/*");
    /* The proxy times out first, and can say why. */
    uint64_t patience_ms = 2 * (settings.connect_timeout + settings.origin_timeout);
    job->fetch = fetch_through(&run.proxy, target, fields, patience_ms, &handlers, job);
}

static void start_more(void)
{
    for (struct job *job = run.jobs; job < run.jobs + FETCHES_AT_ONCE; job++) {
        while (!job->listed && run.unread.length) {
            struct http_span line = http_span_split(&run.unread, '\n');
            line = http_span_trim(http_span_split(&line, '#'));
            if (!line.length)
                continue;
            run.running++;
            job->listed = xstrndup(line.text, line.length);
            set_target(job, job->listed);
            fetch_target(job);
        }
    }
}

static void on_done(void *context, enum failure failure)
{
    struct job *job = context;
    fetch_free(job->fetch);
    struct buffer fault = {0};
    char proxy[ENDPOINT_TEXT_SIZE];
    if (failure_precedes_request(failure))
        buffer_printf(&fault, "No proxy answers at %s.", endpoint_format(&run.proxy, proxy));
    else if (failure)
        buffer_add_text(&fault, failure_text(failure));
    else if (job->status != 200)
        buffer_printf(&fault, "The answer was %d %s.", job->status,
                      http_reason_phrase(job->status));
    else if (!job->is_cached)
        buffer_add_text(&fault, "It was fetched, but may not be stored.");

    if (!failure && job->target.length && job->redirects++ < REDIRECTS_MAX)
        fetch_target(job);
    else
        finish(job, fault.data);
    buffer_free(&fault);
    start_more();
    if (!run.running)
        loop_stop();
}

static int fetch_all(const char *list)
{
    run.unread = http_span_of(list);
    run.proxy = endpoint_to_dial(settings.listen.items[0]);
    loop_init();
    bool has_started = fetcher_start();
    if (has_started)
        start_more();
    else
        log_error("cannot set up libcurl");
    bool is_empty = has_started && !run.running && !run.failed;
    if (is_empty)
        log_error("the list has no URL");
    if (run.running)
        loop_run();
    fetcher_stop();
    loop_close();
    if (is_empty)
        return EXIT_USAGE;
    return has_started && !run.failed ? EXIT_SUCCESS : EXIT_FAILURE;
}

int prefetch_command_run(const char *path)
{
    struct buffer why = {0};
    char *list = text_file_read(strcmp(path, "-") == 0 ? NULL : path, LIST_SIZE_MAX, &why);
    if (!list)
        log_error("%s: %s", path, buffer_text(&why));
    int status = list ? fetch_all(list) : EXIT_USAGE;
    free(list);
    buffer_free(&why);
    return status;
}
