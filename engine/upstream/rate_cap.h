/* The option fetch_rate: shares it equally among the fetches that could use more than they get. */
#ifndef ENGINE_UPSTREAM_RATE_CAP_H
#define ENGINE_UPSTREAM_RATE_CAP_H

#include "lib/base/list.h"

/* One fetch's account. Set `resume` and leave the rest zero. */
struct rate_account {
    void (*resume)(struct rate_account *account);
    struct list link;
    int64_t allowance; /* bytes; below 0, since a read cannot be cut short */
};

/* Counts bytes that have come, or 0 before the first. The fetch may have to wait afterwards. */
void rate_cap_charge(struct rate_account *account, size_t length);
void rate_cap_end(struct rate_account *account);

static inline bool rate_cap_must_wait(const struct rate_account *account)
{
    return list_is_linked(&account->link);
}

#endif
