#include "loadgen/live/reads.h"

#include "lib/base/log.h"
#include "loadgen/live/page.h"

#include <inttypes.h>
#include <sodium.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FAULTS_LOGGED_MAX 5
/* Cache-Status tells only where the first slice was found. */
#define SLICE_SIZE MIB

struct read {
    struct list link;
    struct reads *reads;
    struct fetch *fetch;
    uint32_t object, current_version, oldest_allowed;
    uint64_t size;
    struct trip trip;
    int status;
    enum verdict hit; /* where the proxy says that it found the body */
    bool was_fetched; /* the origin sent a body for it */
    struct body_check body;
};

void reads_open(struct reads *reads, const struct testbed *testbed, uint32_t objects)
{
    *reads = (struct reads){.testbed = testbed};
    (void)snprintf(reads->run_name, sizeof reads->run_name, "run-%08" PRIx32 "%08" PRIx32,
                   randombytes_random(), randombytes_random());
    list_init(&reads->open);
    versions_open(&reads->versions, objects);
}

static void free_read(struct read *read)
{
    read->reads->open_count--;
    list_remove(&read->link);
    list_remove(&read->trip.link);
    fetch_free(read->fetch);
    free(read);
}

void reads_close(struct reads *reads)
{
    LIST_EACH (node, &reads->open)
        free_read(CONTAINER_OF(node, struct read, link));
    versions_close(&reads->versions);
}

static struct read *find_read(const struct reads *reads, uint32_t object, bool was_fetched)
{
    LIST_EACH (node, &reads->open) {
        struct read *read = CONTAINER_OF(node, struct read, link);
        if (read->object == object && read->was_fetched == was_fetched)
            return read;
    }
    return NULL;
}

void reads_note_response(void *context, const struct origin_response *response)
{
    struct read *read = find_read(context, response->label.object, false);
    if (read && response->body_length && response->label.version)
        read->was_fetched = true;
}

/* The origin cannot tell reads of one object apart, so the first to end takes the miss. */
static void claim_fetch(struct read *read)
{
    struct read *other = find_read(read->reads, read->object, true);
    if (other && !read->was_fetched) {
        other->was_fetched = false;
        read->was_fetched = true;
    }
}

static bool cache_status_has(const struct http_fields *fields, const char *part)
{
    for (size_t i = 0; i < fields->count; i++) {
        if (http_field_is(&fields->items[i], "Cache-Status") &&
            strstr(fields->items[i].value, part))
            return true;
    }
    return false;
}

static void on_head(void *context, const struct fetch_head *head)
{
    struct read *read = context;
    read->status = head->response.status;
    if (cache_status_has(&head->response.fields, "detail=local"))
        read->hit = VERDICT_LOCAL_HIT;
    else if (cache_status_has(&head->response.fields, "detail=peer"))
        read->hit = VERDICT_PEER_HIT;
    else
        read->hit = VERDICT_AP_HIT;
}

static void on_done(void *context, enum failure failure);

static void on_data(void *context, const char *data, size_t length)
{
    struct read *read = context;
    body_check_add(&read->body, data, length);
    /* An endless body must not hold up the run. */
    if (read->body.length > read->size)
        on_done(read, FAILURE_NONE);
}

/* For a fault, adds what it was to `why`. */
static enum verdict judge(const struct read *read, enum failure failure, struct buffer *why)
{
    struct body_label label = read->body.label;
    if (failure) {
        buffer_printf(why, "failed: %s", failure_text(failure));
        return VERDICT_FAILED;
    }
    if (read->status != 200) {
        buffer_printf(why, "failed with status %d", read->status);
        return VERDICT_FAILED;
    }
    if (read->body.is_damaged || read->body.length != read->size || label.object != read->object ||
        !label.version || label.version > origin_version(read->object)) {
        buffer_add_text(why, "was wrong: the origin never sent that body for it");
        return VERDICT_WRONG;
    }
    if (label.version < read->oldest_allowed) {
        buffer_printf(why, "was stale: version %" PRIu32 " instead of %" PRIu32, label.version,
                      read->current_version);
        return VERDICT_STALE;
    }
    if (read->was_fetched)
        return VERDICT_MISS;
    return label.version < read->current_version ? VERDICT_OVERTAKEN : read->hit;
}

static void on_done(void *context, enum failure failure)
{
    struct read *read = context;
    struct reads *reads = read->reads;
    meter_end(reads->testbed->meter, &read->trip,
              read->hit == VERDICT_PEER_HIT || read->size > SLICE_SIZE);
    reads->finished++;
    reads->bytes += read->size;

    claim_fetch(read);
    struct buffer why = {0};
    reads->verdicts[judge(read, failure, &why)]++;
    if (why.length && reads_faults(reads) <= FAULTS_LOGGED_MAX)
        log_error("a response for object %" PRIu32 " %s", read->object, why.data);
    buffer_free(&why);
    free_read(read);
    loop_stop();
}

void reads_start(struct reads *reads, uint32_t client, uint32_t object)
{
    static const struct fetch_handlers handlers = {
        .head = on_head, .data = on_data, .done = on_done};
    const struct testbed *testbed = reads->testbed;
    struct read *read = xmalloc(sizeof *read);
    *read = (struct read){.reads = reads,
                          .object = object,
                          .current_version = origin_version(object),
                          .oldest_allowed = versions_oldest_allowed(&reads->versions, object),
                          .size = catalogue_size(&testbed->plan->catalogue, object)};
    meter_begin(testbed->meter, &read->trip, object, read->size);
    list_append(&reads->open, &read->link);
    reads->open_count++;
    char *path = xformat("/%s/objects/%" PRIu32, reads->run_name, object);
    read->fetch = proxy_get(testbed_proxy_of(testbed, client), &testbed->uplink.entrance, path,
                            &handlers, read);
    free(path);
}

uint64_t reads_hits(const struct reads *reads)
{
    const uint64_t *count = reads->verdicts;
    return count[VERDICT_LOCAL_HIT] + count[VERDICT_AP_HIT] + count[VERDICT_PEER_HIT];
}

uint64_t reads_faults(const struct reads *reads)
{
    const uint64_t *count = reads->verdicts;
    return count[VERDICT_STALE] + count[VERDICT_WRONG] + count[VERDICT_FAILED];
}
