/* The cache folder and the directory of what is in it, from start to stop. */
#ifndef PROXY_OBJECT_STORAGE_H
#define PROXY_OBJECT_STORAGE_H

#include "lib/cache/cache.h"
#include "lib/store/store.h"
#include "proxy/object/record.h"

extern struct storage {
    struct store *store; /* NULL if the folder is unusable: then nothing is looked up or listed */
    struct cache *cache;
} storage;

/* False, after logging why, if the folder belongs to another process or a newer version. */
bool storage_open(void);
void storage_apply_settings(void);
/* Saves the counts and waits for the disk. */
void storage_close(void);

/* The directory, with its clock brought up to date. */
struct cache *storage_cache(void);
/* Evicts until the folder, overheads included, is within cache_size. */
void storage_fit(void);
uint64_t storage_used(void);
/* What a slice of this length costs in the directory. */
uint32_t storage_charge(uint64_t length);
/* Keyed with the folder's secret, so the same after a restart. */
uint64_t storage_hash(const void *data, size_t length);

bool storage_get_row(uint64_t key, struct slice_row *row);
bool storage_has_rows(uint64_t first_key, uint64_t last_key);
void storage_put_row(uint64_t key, const struct slice_row *row);

#endif
