/* Brings a slice back from its peer, verifies it, and gives up on a peer that is too slow. */
#ifndef PROXY_WLAN_GETS_H
#define PROXY_WLAN_GETS_H

#include "engine/object/load.h"
#include "proxy/wlan/peers.h"

bool gets_can_ask(uint16_t holder);
enum load_result gets_ask(struct object *object, uint64_t key, uint16_t holder);

/* Returns false if the bytes were not asked for. */
bool gets_on_data(struct peer *peer, const struct name *name, const uint8_t *data, size_t length);
void gets_on_lost(struct peer *peer, const struct name *name);

/* Asks the peer for nothing and sends it nothing for a while. Its readers go to the origin. */
void gets_bench(struct peer *peer);
/* The peer is going. */
void gets_close(struct peer *peer);

#endif
