/*
 * What a policy is made of. Most need only a rank, and leave the keeping of a holder's victim order
 * to the heap. One that remembers more than the counts adds hooks, and one that searches (a hand,
 * several queues) brings its own order type, which may be made of the parts in heap.h.
 */
#ifndef CACHE_ORDER_H
#define CACHE_ORDER_H

#include "lib/cache/directory.h"

struct policy {
    const char *name, *help;
    /* An item's value: the lowest goes first and, of equals, the least recently used. */
    uint64_t (*rank)(const struct entry *entry);
    /* A newcomer is refused if it would displace a valid item that ranks above it. */
    bool newcomer_competes;
    const struct order_type *order;
    /* The hooks may be NULL. This one is also tried on a copy, so it changes only the entry. */
    void (*stored)(const struct cache *cache, struct entry *entry);
    /* For each access, hit or miss, before it is counted. */
    void (*asked)(struct cache *cache, struct entry *entry);
    void (*hit)(const struct cache *cache, struct entry *entry);
    /* Not for an item that was invalid or away, whose turn the policy did not choose. */
    void (*evicted)(struct cache *cache, struct entry *entry);
};

/* The start of every order type's own struct. */
struct order {
    const struct order_type *type;
    const struct policy *policy;
    struct directory *directory;
};

struct order_type {
    struct order *(*create)(const struct policy *policy, struct directory *directory);
    void (*destroy)(struct order *order);
    void (*add)(struct order *order, struct entry *entry);
    void (*remove)(struct order *order, struct entry *entry);
    /* The next victim, left in place, or NULL. `newcomer` is NULL unless one needs the room. */
    struct entry *(*first)(struct order *order, const struct entry *newcomer);
    /* Every entry in turn, then NULL. `*cursor` starts at 0. */
    struct entry *(*next)(const struct order *order, size_t *cursor);
    /* After an access or an update. May be NULL. */
    void (*rerank)(struct order *order, struct entry *entry);
};

extern const struct order_type heap_order;

/* Each policy is defined in the file of its name, and listed once, here. */
#define EACH_POLICY(ROW) \
    ROW(worth)           \
    ROW(fifo)            \
    ROW(lru)             \
    ROW(lfu)             \
    ROW(size)            \
    ROW(la2u)            \
    ROW(our)             \
    ROW(urp)             \
    ROW(laud)            \
    ROW(clock)           \
    ROW(lfu_da)          \
    ROW(ldf)             \
    ROW(mru)             \
    ROW(mfu)             \
    ROW(gdsf)            \
    ROW(s3_fifo)

#define DECLARE_POLICY(name) extern const struct policy policy_##name;
EACH_POLICY(DECLARE_POLICY)

#endif
