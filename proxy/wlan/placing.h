/* Asks the directory where a slice belongs, and sends it on its way there. */
#ifndef PROXY_WLAN_PLACING_H
#define PROXY_WLAN_PLACING_H

#include "engine/object/chunk.h"
#include "lib/cache/cache.h"

/* The access point's answers to the hooks of the same names in struct daemon. */
void placing_keep(struct chunk *chunk, uint16_t requester);
void placing_written(struct chunk *chunk, const struct slice_row *row, uint16_t holder);
bool placing_move(const struct cache_item *item, uint16_t holder);

/* The chunk has just come from the peer in `row`, and may deserve a better place. */
void placing_reconsider(struct chunk *chunk, const struct slice_row *row);

#endif
