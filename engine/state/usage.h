/*
 * What the status page knows beyond the counters. Each table has a fixed size and needs no timer.
 */
#ifndef PROXY_PAGES_USAGE_H
#define PROXY_PAGES_USAGE_H

#include "lib/base/address.h"

/* Call at the start, and before counting a request or its bytes. */
void history_catch_up(void);

/* The client has asked for another server. */
void devices_note(const struct address *client);

/* Does nothing unless admin_token is set. `url` is NULL for a tunnel. */
void top_note(const char *host, const char *url, uint64_t bytes, uint64_t saved);
void top_forget(void);

#endif
