/* The cache as the definitions state it: an array, searched in full, that shares no code. */
#ifndef TESTS_CACHE_REFERENCE_H
#define TESTS_CACHE_REFERENCE_H

#include "lib/cache/cache.h"

#define REFERENCE_KEYS 200
#define REFERENCE_HOLDERS 3

struct object {
    uint64_t accesses, updates, writes, used, stored;
    uint64_t aged, turn, ghost; /* a key with the age in it; a place in a queue; 0 for no ghost */
    int place, hits;            /* on the ring, from 1; since its last turn */
    uint32_t size;
    uint16_t holder;
    bool held, invalid, tried, in_main;
};

struct reference {
    const char *policy;
    struct object objects[REFERENCE_KEYS];
    uint64_t capacity[REFERENCE_HOLDERS], events, age, ghosts;
    int ring_length;
    uint32_t item_limit;
    struct buffer evicted;
};

struct cache_usage reference_usage(const struct reference *reference, uint16_t holder);
/* The object, which takes its place on the ring if this is the first that is heard of it. */
struct object *reference_meet(struct reference *reference, size_t key);
void reference_access(struct reference *reference, size_t key);
void reference_update(struct reference *reference, size_t key, bool is_write);
uint16_t reference_offer(struct reference *reference, size_t key, uint32_t size,
                         uint16_t requester);
void reference_evict_one(struct reference *reference);
void reference_set_capacity(struct reference *reference, uint16_t holder, uint64_t bytes);

#endif
