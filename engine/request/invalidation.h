/*
 * Declares copies out of date, whoever says so: a write, an origin's push or an operator. It holds
 * at once on this machine, and for agents' own copies and across a crash once it has settled.
 */
#ifndef ENGINE_REQUEST_INVALIDATION_H
#define ENGINE_REQUEST_INVALIDATION_H

#include "engine/object/object.h"

enum invalidation_cause {
    INVALIDATED_BY_OPERATOR, /* no update: the policy does not hear of it */
    INVALIDATED_BY_ORIGIN,
    INVALIDATED_BY_WRITE,
};

/* What is NULL or empty does not narrow it. */
struct purge_filter {
    const char *prefix; /* of the canonical URL */
    const char *host;   /* lower case, with brackets for IPv6; any scheme and port */
    struct buffer groups;
};

struct purge_watch {
    struct purge *purge; /* NULL once it is over */
    size_t dropped;
};

/* For one who must not answer before it has settled. Starts zeroed. */
struct invalidation {
    bool has_begun;
    struct purge_watch purge; /* also counts the responses dropped */
    uint64_t dropped_ms;      /* when the last of them was */
    bool needs_commit;        /* the index on disk may still list one of them */
    uint64_t commit_mark;
};

/* `invalidation` may be NULL. `url` is canonical. */
void invalidate_url(struct invalidation *invalidation, const char *url,
                    enum invalidation_cause cause);
/* A write is on its way to the origin, whose push about it is no second update. */
void invalidation_expect_write(const char *url);

/* Ask again this often until it has. It takes a second at most, and a pass over the index. */
#define SETTLING_CHECK_MS 1
bool invalidation_has_settled(struct invalidation *invalidation);
void invalidation_abandon(struct invalidation *invalidation);

#endif
