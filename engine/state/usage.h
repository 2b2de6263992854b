/*
 * What the status page knows beyond the counters. Each table has a fixed size and needs no timer.
 */
#ifndef ENGINE_STATE_USAGE_H
#define ENGINE_STATE_USAGE_H

#include "lib/base/address.h"

#include <jansson.h>

/* Call at the start, and before counting a request or its bytes. */
void history_catch_up(void);
json_t *history_describe(void);

/* The client has asked for another server. */
void devices_note(const struct address *client);
/* For one that has done so lately, how many seconds ago; else NULL. */
json_t *devices_last_use(const struct address *client);

/* May be NULL. Hears of each finished response and tunnel. `url` is NULL for a tunnel. */
extern void (*note_traffic)(const char *host, const char *url, uint64_t bytes, uint64_t saved);

#endif
