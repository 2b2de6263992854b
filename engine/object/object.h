/*
 * One version of one response, in memory while it is used or hot. Fills append chunks of its body,
 * readers consume them at their own pace, and the slices module stores and loads them. A response
 * that may not be stored is an object too: one that the catalog never lists.
 */
#ifndef PROXY_OBJECT_OBJECT_H
#define PROXY_OBJECT_OBJECT_H

#include "lib/http/freshness.h"
#include "lib/net/loop.h"
#include "proxy/object/key.h"
#include "proxy/object/record.h"

/* An object of at most this size stays in memory while it is hot. */
#define SMALL_OBJECT_SIZE (32 * KIB)

struct object {
    struct record record;
    struct http_freshness freshness;
    uint64_t key;
    bool is_listed;    /* new requests may find it */
    bool is_saved;     /* its record is in the index */
    bool is_resumable; /* a strong validator proves that another download is this version */
    /*
     * Without one, only its digest can show that a slice fetched again is the same. So while the
     * object is in use, this has those of the slices that have no row; zeros where it has none.
     */
    struct buffer digests;
    uint64_t admitted_bytes; /* about how much of it the cache holds; 0 until that is needed */
    uint64_t load_after_ms;  /* a read failed for a passing reason, so its slices rest till then */
    bool lacks_fragments;    /* known to, which saves looking for them */
    size_t range_limit; /* how many its origin answers in one request; 0 if it has shown none */
    bool has_gaps;      /* some bytes passed without being hashed */

    unsigned users; /* requests, readers, fills and jobs in progress */
    struct list readers, fills, chunks;
    struct task settle;

    /* The catalog's. */
    struct object *next_variant;
    struct list idle_link;
    size_t idle_size;
};

/* The caller is its one user. */
struct object *object_create(void);
void object_retain(struct object *object);
void object_release(struct object *object);
/* For the catalog: frees an object that nobody uses. */
void object_destroy(struct object *object);

/* Derives freshness and the like from the record. */
void object_describe(struct object *object);
/* False if the time since it was received cannot be told. */
bool object_age_ms(const struct object *object, int64_t *age_ms);
/* How long the slice at `start` is; SLICE_SIZE while the object's length is unknown. */
size_t object_slice_length(const struct object *object, uint64_t start);

/* Soon paces the fills, frees the chunks that nobody needs, and frees or parks an unused object. */
void object_changed(struct object *object);
/* The same, and wakes the readers that wait. */
void object_wake(struct object *object);
/* Whether a reader that falls behind can fetch what it has missed. */
bool object_is_recoverable(const struct object *object);
/* How far ahead of a reader loose bytes are kept. */
uint64_t object_reach(const struct object *object, bool of_slice);
/* Whether a reader is in these bytes, or less than `reach` before them. */
bool object_needs(const struct object *object, uint64_t start, uint64_t end, uint64_t reach);

#endif
