/* What the cache holds of an object, and how a slice gets into the store. */
#ifndef PROXY_OBJECT_HOLDINGS_H
#define PROXY_OBJECT_HOLDINGS_H

#include "lib/cache/cache.h"
#include "proxy/object/fragments.h"
#include "proxy/upstream.h"

/* In the directory's flags: written or checked since this process started. */
#define SLICE_VERIFIED 1

/* Who has the object's slice or fragment with this key, or CACHE_NOWHERE. */
uint16_t holdings_holder(const struct object *object, uint64_t key);
/* Who can give the byte at `offset` now, or CACHE_NOWHERE. `extent` may be NULL. */
uint16_t holdings_locate(const struct object *object, uint64_t offset, struct extent *extent);
bool holdings_have(const struct object *object, uint64_t offset);
/* Where the bytes from `offset` on that are held or in memory end; `limit` at the latest. */
uint64_t holdings_reach(const struct object *object, uint64_t offset, uint64_t limit);
bool holdings_have_all(const struct object *object);
void holdings_count_access(const struct object *object, uint64_t key);
/* `count` is cache_update or cache_write. */
typedef void update_counter(struct cache *cache, uint64_t key);
void holdings_count_update(const struct object *object, update_counter *count);
/* Returns whether its file may be read unchecked from now on. */
bool holdings_mark_verified(uint64_t key);
/* False if the slice's digest is not known. */
bool holdings_digest(const struct object *object, uint64_t offset, uint8_t *digest);
/* For a slice that has no row, or is losing it. Does nothing unless a reader may need it. */
void holdings_remember_digest(struct object *object, uint64_t offset, const uint8_t *digest);

/* A slice or a fragment has arrived. Unless the cache has it, the role decides what becomes of it.
 */
void holdings_keep(struct chunk *chunk, const struct demand *receiver);

/* Whatever the policy, one object takes more than half of the cache only out of free room. */
bool holdings_share_allows(const struct chunk *chunk, struct cache_usage usage);
/* For the role. Asks the directory for a place, and returns the holder or CACHE_NOWHERE. */
uint16_t holdings_admit(const struct chunk *chunk, uint16_t requester);
/* Stores a chunk that the directory has placed here. `row` gives its name, if it has one. */
void holdings_write(struct chunk *chunk, const struct slice_row *row);
/* Keeps only the digest, if that is needed. */
void holdings_decline(struct chunk *chunk);
/* Completes a row that has its holder and digest, and writes it with the object's record. */
void holdings_record(const struct chunk *chunk, struct slice_row *row);

#endif
