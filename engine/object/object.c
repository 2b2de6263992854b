#include "proxy/object/object.h"

#include "lib/http/conditional.h"
#include "proxy/object/catalog.h"
#include "proxy/object/chunk.h"
#include "proxy/object/fill.h"
#include "proxy/object/reader.h"
#include "proxy/state.h"

#include <stdlib.h>

struct object *object_create(void)
{
    struct object *object = xcalloc(1, sizeof *object);
    object->users = 1;
    list_init(&object->readers);
    list_init(&object->fills);
    list_init(&object->chunks);
    return object;
}

void object_destroy(struct object *object)
{
    LIST_EACH (node, &object->chunks)
        chunk_free(chunk_of(node));
    task_cancel(&object->settle);
    record_free(&object->record);
    buffer_free(&object->digests);
    free(object);
}

void object_retain(struct object *object)
{
    if (object->users++ == 0)
        catalog_unpark(object);
}

void object_release(struct object *object)
{
    object->users--;
    object_changed(object);
}

void object_describe(struct object *object)
{
    const struct http_response *response = &object->record.response;
    uint32_t heuristic_limit = (uint32_t)MIN_OF(settings.heuristic_lifetime / 1000, INT32_MAX);
    int64_t received_ms = object->record.received.wall_ms;
    object->freshness = http_freshness_of(
        response, (received_ms > 0 ? received_ms : clock_wall_ms()) / 1000, heuristic_limit);
    object->is_resumable = response->status == 200 && http_strong_validator(&response->fields);
}

bool object_age_ms(const struct object *object, int64_t *age_ms)
{
    uint64_t elapsed = 0;
    bool is_dated = moment_elapsed_ms(&object->record.received, &elapsed);
    *age_ms = (int64_t)(object->record.initial_age_ms + (is_dated ? elapsed : 0));
    return is_dated;
}

size_t object_slice_length(const struct object *object, uint64_t start)
{
    return (size_t)MIN_OF(object->record.length - start, SLICE_SIZE);
}

bool object_is_recoverable(const struct object *object)
{
    return object->is_resumable || !object->has_gaps;
}

uint64_t object_reach(const struct object *object, bool of_slice)
{
    /*
     * A retired object has probably changed at the origin, so a second download is a last resort.
     */
    if (!object_is_recoverable(object) ||
        (!object->is_listed && chunk_memory_allows(settings.buffer_size / 2)))
        return UINT64_MAX;
    return of_slice ? READ_AHEAD_REACH : TRANSIT_REACH;
}

bool object_needs(const struct object *object, uint64_t start, uint64_t end, uint64_t reach)
{
    LIST_EACH (node, &object->readers)
        if (reader_distance(reader_of(node), start, end) < MAX_OF(reach, 1))
            return true;
    return false;
}

static bool is_worth_keeping(const struct object *object, const struct chunk *chunk)
{
    uint64_t end = chunk->start + chunk->length;
    /* An unfinished slice is as far ahead of its reader as a whole one. */
    bool was_read_ahead = chunk->is_slice || chunk->start % SLICE_SIZE == 0;
    if (chunk->borrowers || chunk_is_busy(chunk))
        return true;
    if (chunk->state == CHUNK_LOOSE)
        return object_needs(object, chunk->start, end,
                            object->is_listed || chunk->data ? object_reach(object, was_read_ahead)
                                                             : UINT64_MAX);
    if (chunk->data)
        return object->record.length <= SMALL_OBJECT_SIZE;
    return object_needs(object, chunk->start, end, 0);
}

static void settle(struct task *task)
{
    struct object *object = CONTAINER_OF(task, struct object, settle);
    fills_pace(object);
    LIST_EACH (node, &object->chunks)
        if (!is_worth_keeping(object, chunk_of(node)))
            chunk_free(chunk_of(node));
    if (!object->users)
        catalog_park(object);
}

void object_changed(struct object *object)
{
    task_schedule(&object->settle, settle);
}

void object_wake(struct object *object)
{
    LIST_EACH (node, &object->readers)
        reader_wake(reader_of(node));
    object_changed(object);
}
