/* Fetches slices that an object lacks, and makes sure that they belong to the same version. */
#include "proxy/object/fill.h"

#include "lib/http/conditional.h"
#include "lib/http/vary.h"
#include "proxy/object/catalog.h"
#include "proxy/object/holdings.h"

#include <inttypes.h>

/* Sets the fill to where the body really begins and ends. */
static bool locate(struct fill *fill, const struct fetch_head *head)
{
    const struct record *record = &fill->object->record;
    uint64_t length = head->length;
    if (head->response.status == 206) {
        struct http_range range;
        if (!http_content_range_parse(http_fields_get(&head->response.fields, "Content-Range"),
                                      &range, &length) ||
            range.first != fill->offset || range.last >= record->length)
            return false;
        fill->response_end = range.last + 1;
        fill->end = MAX_OF(MIN_OF(fill->end, length), fill->response_end);
        if (record->length == HTTP_LENGTH_UNKNOWN && length == HTTP_LENGTH_UNKNOWN)
            return false;
        if (record->length == HTTP_LENGTH_UNKNOWN)
            fill_learn_length(fill, length);
    } else if (head->response.status == record->response.status && !fill->chunk) {
        fill->start = fill->offset = 0;
        fill->end = fill->response_end = record->length;
        fill->is_from_start = true;
    } else {
        return false;
    }
    return length == record->length || length == HTTP_LENGTH_UNKNOWN ||
           record->length == HTTP_LENGTH_UNKNOWN;
}

static void on_head(void *context, const struct fetch_head *head)
{
    struct fill *fill = context;
    const struct http_fields *stored = &fill->object->record.response.fields;
    const struct http_fields *fetched = &head->response.fields;
    if ((fill->checks_digests || http_same_strong_validator(stored, fetched) ||
         hex_field_get(fetched, VERSION_FIELD) == fill->object->record.version) &&
        http_fields_agree(stored, fetched, "Content-Encoding") && locate(fill, head))
        return;
    /* An origin's bad moment says nothing about the object. */
    if (head->response.status < 500)
        catalog_retire(fill->object);
    fill_on_done(fill, FAILURE_CHANGED);
}

/* Up to the reader's last slice, or to the next that the cache has or is getting. */
static uint64_t end_of_gap(const struct reader *reader)
{
    const struct object *object = reader->object;
    uint64_t wanted = MIN_OF(reader->end, object->record.length);
    if (wanted == HTTP_LENGTH_UNKNOWN)
        return slice_start(reader->position) + SLICE_SIZE;
    uint64_t end = slice_start(reader->position) + SLICE_SIZE;
    LIST_EACH (node, &object->fills) {
        const struct fill *other = fill_of(node);
        if (other->offset >= end && other->offset < other->end)
            wanted = MIN_OF(wanted, slice_start(other->offset));
    }
    while (end < wanted && !holdings_have(object, end))
        end += SLICE_SIZE;
    return MIN_OF(end, object->record.length);
}

static void ask_for_rest(struct fill *fill, const struct demand *demand)
{
    static const struct fetch_handlers handlers = {
        .head = on_head, .data = fill_on_data, .done = fill_on_done};
    const struct record *record = &fill->object->record;
    struct http_fields fields = {0};
    upstream_fields(&fields, demand);
    upstream_remove_conditions(&fields);
    http_vary_restore_coding(&fields, record->selector);
    if (record->response.status == 200 && (fill->offset > 0 || fill->end < record->length))
        http_fields_addf(&fields, "Range", "bytes=%" PRIu64 "-%" PRIu64, fill->offset,
                         fill->end - 1);
    const char *validator = http_strong_validator(&record->response.fields);
    if (validator && http_fields_get(&fields, "Range"))
        http_fields_add(&fields, "If-Range", validator);
    fill->response_end = fill->end;
    fill->upstream = upstream_start(demand, &fields, &handlers, fill);
}

bool fill_continue(struct fill *fill)
{
    LIST_EACH (node, &fill->object->readers) {
        if (fill_serves(fill, reader_of(node))) {
            upstream_free(fill->upstream);
            ask_for_rest(fill, reader_of(node)->demand);
            return true;
        }
    }
    return false;
}

static bool is_on_its_way(const struct fill *fill, const struct reader *reader)
{
    return fill_serves(fill, reader) && reader->position >= fill->offset &&
           reader->position < fill->end;
}

enum failure fill_provide(struct reader *reader)
{
    struct object *object = reader->object;
    LIST_EACH (node, &object->fills) {
        if (is_on_its_way(fill_of(node), reader)) {
            object_changed(object);
            return FAILURE_NONE;
        }
    }
    uint8_t digest[STORE_DIGEST_SIZE];
    if (!object->is_resumable && !holdings_digest(object, reader->position, digest))
        return FAILURE_CHANGED;
    struct fill *fill =
        fill_create(object, slice_start(reader->position), end_of_gap(reader), reader);
    fill->checks_digests = !object->is_resumable;
    ask_for_rest(fill, reader->demand);
    return FAILURE_NONE;
}
