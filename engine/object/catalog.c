#include "proxy/object/catalog.h"

#include "lib/base/map.h"
#include "lib/http/range.h"
#include "lib/http/vary.h"
#include "lib/net/hash.h"
#include "proxy/object/chunk.h"
#include "proxy/object/holdings.h"
#include "proxy/object/removal.h"
#include "proxy/object/storage.h"
#include "proxy/role.h"
#include "proxy/state.h"

#include <string.h>

/* Roughly what malloc and the table add to an object's own bytes. */
#define OBJECT_OVERHEAD 768

static struct map by_url;                       /* to the first variant in memory */
static struct list parked = {&parked, &parked}; /* least recently used first */
static uint64_t parked_size;

uint64_t catalog_url_key(const char *url)
{
    return storage_hash(url, strlen(url)) & KEY_URL_MASK;
}

struct object *catalog_peek(uint64_t key)
{
    struct object *object = map_get(&by_url, key & KEY_URL_MASK);
    while (object && object->key != key)
        object = object->next_variant;
    return object;
}

static void list_object(struct object *object, uint64_t key)
{
    object->key = key;
    object->is_listed = true;
    object->next_variant = map_get(&by_url, key & KEY_URL_MASK);
    map_put(&by_url, key & KEY_URL_MASK, object);
}

static void unlist_object(struct object *object)
{
    uint64_t url_key = object->key & KEY_URL_MASK;
    struct object *first = map_remove(&by_url, url_key);
    struct object **link = &first;
    while (*link != object)
        link = &(*link)->next_variant;
    *link = object->next_variant;
    if (first)
        map_put(&by_url, url_key, first);
    object->is_listed = false;
    catalog_unpark(object);
}

void catalog_retire(struct object *object)
{
    if (!object->is_listed)
        return;
    if (role->outdated)
        role->outdated(object);
    unlist_object(object);
    removal_drop_all(object);
    object_changed(object);
}

static bool load_variant(void *unused, uint64_t key, struct store_value value)
{
    (void)unused;
    if (catalog_peek(key))
        return true;
    struct object *object = object_create();
    object->is_saved = true;
    list_object(object, key);
    /* An unknown length here means that a crash cut the download short. */
    if (record_decode(value.data, value.length, &object->record) &&
        object->record.length != HTTP_LENGTH_UNKNOWN)
        object_describe(object);
    else
        catalog_retire(object);
    object_release(object);
    return true;
}

/* Returns the first of them. They stay in memory for this turn of the loop at least. */
static struct object *load_variants(uint64_t url_key)
{
    store_scan(storage.store, STORE_RECORDS, url_key, url_key | ~KEY_URL_MASK, load_variant, NULL);
    return map_get(&by_url, url_key);
}

struct object *catalog_load(uint64_t key)
{
    if (!catalog_peek(key))
        store_scan(storage.store, STORE_RECORDS, key, key, load_variant, NULL);
    return catalog_peek(key);
}

static struct object *first_match(struct object *object, const char *url,
                                  const struct http_fields *request)
{
    while (object && (strcmp(object->record.url, url) != 0 ||
                      (request && !http_vary_matches(object->record.selector, request))))
        object = object->next_variant;
    return object;
}

struct object *catalog_find(uint64_t url_key, const char *url, const struct http_fields *request,
                            bool *has_others)
{
    struct object *object = first_match(map_get(&by_url, url_key), url, request);
    if (!object) {
        struct object *variants = load_variants(url_key);
        object = first_match(variants, url, request);
        *has_others = first_match(variants, url, NULL) != NULL;
    }
    if (object)
        object_retain(object);
    return object;
}

void catalog_add(struct object *object, uint64_t url_key, const struct http_fields *request)
{
    const struct record *record = &object->record;
    load_variants(url_key);
    for (struct object *old; (old = first_match(map_get(&by_url, url_key), record->url, request));)
        catalog_retire(old);

    /* A variant tends to get the key that it had before, and with it its counts. */
    size_t length = strlen(record->selector);
    uint64_t home = length ? storage_hash(record->selector, length) % KEY_VARIANTS : 0;
    uint64_t step = 0;
    while (step < KEY_VARIANTS && catalog_peek(key_of_variant(url_key, home + step)))
        step++;
    uint64_t key = key_of_variant(url_key, home + step);
    if (step == KEY_VARIANTS)
        catalog_retire(catalog_peek(key));

    list_object(object, key);
    object->lacks_fragments = true;
    role->forget(key);
    removal_drop_all(object); /* whatever a crash left under this key */
}

void catalog_save(struct object *object)
{
    struct buffer bytes = {0};
    record_encode(&bytes, &object->record);
    store_put(storage.store, STORE_RECORDS, object->key, bytes.data, bytes.length);
    buffer_free(&bytes);
    object->is_saved = true;
}

size_t catalog_invalidate(uint64_t url_key, const char *url, update_counter *count)
{
    size_t found = 0;
    load_variants(url_key);
    for (struct object *old; (old = first_match(map_get(&by_url, url_key), url, NULL)); found++) {
        if (count)
            holdings_count_update(old, count);
        catalog_retire(old);
    }
    if (!found && count)
        count(storage_cache(), url_key);
    return found;
}

void catalog_visit(void (*visit)(struct object *object))
{
    struct buffer keys = {0};
    size_t cursor = 0;
    for (const struct object *object; (object = map_next(&by_url, &cursor));)
        for (; object; object = object->next_variant)
            encode_number(&keys, object->key, 8);
    for (struct decoder in = decoder_of(keys.data, keys.length); in.left;)
        visit(catalog_peek(decode_number(&in, 8)));
    buffer_free(&keys);
}

static size_t size_in_memory(const struct object *object)
{
    const struct record *record = &object->record;
    size_t size = sizeof *object + OBJECT_OVERHEAD + strlen(record->url) +
                  strlen(record->selector) + http_fields_size(&record->response.fields);
    LIST_EACH (node, &object->chunks)
        size += chunk_of(node)->capacity;
    return size;
}

static void shrink_to(uint64_t size)
{
    while (parked_size > size) {
        struct object *object = CONTAINER_OF(parked.next, struct object, idle_link);
        unlist_object(object);
        object_destroy(object);
    }
}

void catalog_park(struct object *object)
{
    buffer_free(&object->digests);
    object->admitted_bytes = 0;
    if (object->is_listed && !object->is_saved) {
        role->forget(object->key);
        unlist_object(object);
    }
    if (!object->is_listed) {
        object_destroy(object);
        return;
    }
    catalog_unpark(object);
    object->idle_size = size_in_memory(object);
    parked_size += object->idle_size;
    list_append(&parked, &object->idle_link);
    shrink_to(settings.memory_size);
}

void catalog_unpark(struct object *object)
{
    if (list_is_linked(&object->idle_link))
        parked_size -= object->idle_size;
    list_remove(&object->idle_link);
}

void catalog_flush(void)
{
    shrink_to(0);
}
