#include "engine/object/startup.h"

#include "engine/object/catalog.h"
#include "engine/object/counts.h"
#include "engine/object/load.h"
#include "engine/object/removal.h"
#include "engine/object/storage.h"
#include "engine/state/state.h"
#include "lib/base/log.h"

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

    removal_set_capacity();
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
    removal_fit();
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
