#include "engine/object/load.h"

#include "engine/object/holdings.h"
#include "engine/object/removal.h"
#include "engine/object/storage.h"
#include "lib/net/clock.h"

#include <stdlib.h>
#include <unistd.h>

/* Each takes up to a slice of memory, and after a start every hit needs one. */
#define READS_AT_ONCE 2
/* With no descriptor to spare, readers go to the origin for this long rather than try for ever. */
#define REST_MS 500

struct first_read {
    struct list link;
    struct chunk *chunk;
    struct slice_row row;
};

static struct list queued = {&queued, &queued};
static size_t reading;

bool load_is_busy(void)
{
    return reading > 0;
}

static void start_reads(void);

static void on_read(void *context, enum store_read_result result)
{
    struct first_read *read = context;
    struct chunk *chunk = read->chunk;
    struct object *object = chunk->object;
    uint64_t key = chunk->key;
    bool is_held = holdings_holder(object, key) == CACHE_AP;
    if (result == STORE_READ_OK) {
        bool can_reopen = is_held && holdings_mark_verified(key);
        bool stays_hot = is_held && object->record.length <= SMALL_OBJECT_SIZE;
        chunk->state = can_reopen || stays_hot ? CHUNK_STORED : CHUNK_LOOSE;
    } else {
        chunk_free(chunk);
        if (result == STORE_READ_FAILED)
            object->load_after_ms = clock_now_ms() + REST_MS;
        else if (is_held)
            removal_drop_damaged(key);
    }
    object_wake(object);
    object_release(object);
    free(read);
    reading--;
    start_reads();
}

static void start_reads(void)
{
    for (; reading < READS_AT_ONCE && !list_is_empty(&queued); reading++) {
        struct first_read *read = CONTAINER_OF(list_shift(&queued), struct first_read, link);
        struct chunk *chunk = read->chunk;
        struct slice_name name = {chunk->key, read->row.version};
        chunk_resize(chunk, read->row.length);
        store_read_slice(storage.store, name, read->row.length, read->row.digest, chunk->data,
                         on_read, read);
    }
}

/* A power cut may have left anything in a file that an earlier run wrote. */
static enum load_result verify_first(struct object *object, uint64_t key,
                                     const struct slice_row *row)
{
    struct first_read *read = xmalloc(sizeof *read);
    *read = (struct first_read){.chunk = chunk_create_unverified(object, key, row), .row = *row};
    object_retain(object);
    list_append(&queued, &read->link);
    start_reads();
    return LOAD_PENDING;
}

static enum load_result open_verified(struct object *object, const struct extent *extent)
{
    struct slice_name name = {extent->key, object->record.version};
    uint64_t start = extent->start;
    size_t length = (size_t)(extent->end - start);
    int fd = store_open_slice(storage.store, name, length);
    if (fd == STORE_OPEN_DAMAGED)
        removal_drop_damaged(name.key);
    if (fd < 0)
        return LOAD_ABSENT;
    if (object->record.length > SMALL_OBJECT_SIZE) {
        chunk_create_file(object, name.key, start, length, fd);
        return LOAD_READY;
    }

    struct chunk *chunk = chunk_create(object, CHUNK_STORED, start, length);
    chunk->key = name.key;
    bool is_whole = pread(fd, chunk->data, length, 0) == (ssize_t)length;
    close(fd);
    if (!is_whole) {
        chunk_free(chunk);
        removal_drop_damaged(name.key);
        return LOAD_ABSENT;
    }
    chunk->length = length;
    return LOAD_READY;
}

enum load_result load_slice(struct object *object, uint64_t offset)
{
    if (chunk_is_awaited(object, offset))
        return LOAD_PENDING;
    struct extent extent;
    uint16_t holder = holdings_locate(object, offset, &extent);
    uint64_t key = extent.key;
    if (cache_is_peer(holder))
        return keeper->ask(object, key, holder);
    if (holder != CACHE_AP)
        return LOAD_ABSENT;
    struct cache_item item = {0};
    cache_find(storage.cache, key, &item);
    if (item.flags & SLICE_VERIFIED)
        return open_verified(object, &extent);
    if (clock_now_ms() < object->load_after_ms)
        return LOAD_ABSENT;

    struct slice_row row;
    if (storage_get_row(key, &row) && row.version == object->record.version &&
        row.length == extent.end - extent.start)
        return verify_first(object, key, &row);
    removal_drop_damaged(key);
    return LOAD_ABSENT;
}
