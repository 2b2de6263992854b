/* Tells agents about their own copies. A DROP is the callback; here it is made sure of. */
#ifndef PROXY_WLAN_CALL_BACKS_H
#define PROXY_WLAN_CALL_BACKS_H

#include "engine/object/object.h"
#include "proxy/wlan/peers.h"

/* The object is out of date and about to be dropped. Its holders will be asked to acknowledge. */
void call_backs_note_outdated(const struct object *object);
void call_backs_on_synced(struct peer *peer, uint64_t stamp);
/* Whether each callback made by then is acknowledged, or has been waited for long enough. */
bool call_backs_are_done(uint64_t made_by_ms);

/* An origin's stream has ended. Tells the agents that were told of copies that it covered. */
void call_backs_doubt(uint64_t stream_bit);

#endif
