#include "proxy/object/storage.h"

#include "lib/base/log.h"
#include "lib/net/hash.h"
#include "proxy/object/catalog.h"
#include "proxy/object/counts.h"
#include "proxy/object/load.h"
#include "proxy/object/removal.h"
#include "proxy/state.h"

/* An empty body still takes an inode, so it must not be free. */
#define CHARGE_MIN 512
/* Set aside from the start, or a small cache would evict each time that its index is written. */
#define INDEX_WORKING_ROOM (320 * KIB)

struct storage storage;

struct cache *storage_cache(void)
{
    cache_advance(storage.cache, clock_now_ms());
    return storage.cache;
}

uint64_t storage_used(void)
{
    return storage.store
               ? cache_usage(storage.cache, CACHE_AP).bytes + store_overhead(storage.store)
               : 0;
}

uint32_t storage_charge(uint64_t length)
{
    return (uint32_t)store_slice_charge(storage.store, MAX_OF(length, CHARGE_MIN));
}

uint64_t storage_hash(const void *data, size_t length)
{
    return hash_with_secret(store_secret(storage.store), data, length);
}

bool storage_get_row(uint64_t key, struct slice_row *row)
{
    struct store_value value;
    if (!store_get(storage.store, STORE_SLICES, key, &value) ||
        !slice_row_decode(value.data, value.length, row))
        return false;
    if (!row->is_fragment)
        row->start = key_offset(key);
    return true;
}

static bool note_row(void *has_row, uint64_t key, struct store_value value)
{
    (void)key, (void)value;
    *(bool *)has_row = true;
    return false;
}

bool storage_has_rows(uint64_t first_key, uint64_t last_key)
{
    bool has_row = false;
    store_scan(storage.store, STORE_SLICES, first_key, last_key, note_row, &has_row);
    return has_row;
}

void storage_put_row(uint64_t key, const struct slice_row *row)
{
    struct buffer bytes = {0};
    slice_row_encode(&bytes, row);
    store_put(storage.store, STORE_SLICES, key, bytes.data, bytes.length);
    buffer_free(&bytes);
}

static void set_capacity(void)
{
    uint64_t expected = MIN_OF(settings.cache_size / 3, INDEX_WORKING_ROOM);
    uint64_t overhead =
        MIN_OF(MAX_OF(store_overhead(storage.store), expected), settings.cache_size);
    cache_set_capacity(storage.cache, CACHE_AP, settings.cache_size - overhead);
}

void storage_fit(void)
{
    set_capacity();
    removal_catch_up();
    while (store_index_is_full(storage.store) && cache_evict_one(storage.cache))
        removal_catch_up();
}

static bool restore_row(void *unused, uint64_t key, struct store_value value)
{
    (void)unused;
    struct slice_row row;
    if (slice_row_decode(value.data, value.length, &row)) {
        cache_restore(storage.cache, key, storage_charge(row.length),
                      row.holder == HELD_BY_AP ? CACHE_AP : CACHE_AWAY);
    } else {
        store_delete(storage.store, STORE_SLICES, key);
        removal_prune(key_of_object(key));
    }
    return true;
}

static bool is_file_wanted(void *unused, struct slice_name name)
{
    (void)unused;
    struct slice_row row;
    return storage_get_row(name.key, &row) && row.holder == HELD_BY_AP &&
           row.version == name.version;
}

/* An agent evicts by itself only when the access point has given it too much. */
static const struct policy *chosen_policy(void)
{
    return policy_find(settings.policy ? settings.policy : "lru");
}

bool storage_open(void)
{
    struct store_error error;
    storage.store = store_open(uv_default_loop(), settings.cache_dir, settings.cache_size, &error);
    if (!storage.store && error.failure == STORE_REFUSED) {
        log_error("%s", error.message);
        return false;
    }
    storage.cache = cache_create(chosen_policy(), removal_note, NULL);
    if (!storage.store) {
        log_error("%s; everything passes through uncached", error.message);
        return true;
    }

    set_capacity();
    store_scan(storage.store, STORE_SLICES, 0, UINT64_MAX, restore_row, NULL);
    counts_load();
    cache_restore_finish(storage.cache);
    removal_catch_up();
    storage_apply_settings();
    store_sweep(storage.store, is_file_wanted, NULL);
    return true;
}

void storage_apply_settings(void)
{
    if (!storage.store)
        return;
    cache_set_policy(storage_cache(), chosen_policy());
    cache_set_fade_window(storage.cache,
                          (uint32_t)MIN_OF(settings.count_window / 1000, UINT32_MAX));
    store_set_limit(storage.store, settings.cache_size);
    catalog_flush();
    storage_fit();
}

void storage_close(void)
{
    if (storage.store) {
        while (counters.pending_writes || load_is_busy())
            uv_run(uv_default_loop(), UV_RUN_ONCE);
        counts_save_all();
        loop_run_tasks();
        catalog_flush();
        store_close(storage.store);
    }
    if (storage.cache)
        cache_destroy(storage.cache);
    storage = (struct storage){0};
}
