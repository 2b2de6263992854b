#include "proxy/wlan/messages.h"

#include "engine/object/removal.h"
#include "engine/object/storage.h"
#include "engine/state/state.h"
#include "lib/net/hash.h"
#include "proxy/wlan/call_backs.h"
#include "proxy/wlan/gets.h"
#include "proxy/wlan/hand_over.h"
#include "proxy/wlan/moves.h"
#include "proxy/wlan/names.h"

#define HITS_PER_SLICE_MAX 16
#define MS_PER_HIT 4
#define HITS_BURST_MS 4000

/* Each returns false if the peer has broken the protocol. */

static bool on_hello(struct peer *peer, struct decoder *in)
{
    uint8_t challenge[CHALLENGE_SIZE];
    uint64_t version = decode_number(in, 2);
    decode_bytes(in, challenge, sizeof challenge);
    if (version < PROTOCOL_VERSION)
        return false;
    peer->state = PEER_WELCOMED;
    peer->token = random_id() | 1;
    struct buffer message = message_begin(MESSAGE_WELCOME, NULL);
    encode_number(&message, PROTOCOL_VERSION, 2);
    names_prove_identity(&message, challenge);
    encode_number(&message, peer->token, 8);
    message_send(peer->socket, message, NULL, 0);
    return true;
}

static bool on_join(struct peer *peer, struct decoder *in)
{
    uint8_t secret[PEER_SECRET_SIZE];
    decode_bytes(in, secret, sizeof secret);
    peer_join(peer, names_peer_identity(secret), decode_number(in, 8));
    return true;
}

static bool holds(const struct peer *peer, const struct name *name)
{
    struct slice_row row;
    return peer_find_row(peer, name, &row) &&
           cache_find(storage.cache, name_key(name), NULL) == peer->holder;
}

static bool on_have(struct peer *peer, struct decoder *in)
{
    while (in->left >= NAME_SIZE) {
        struct name name = decode_name(in);
        struct slice_row row;
        bool is_back = peer_find_row(peer, &name, &row) &&
                       cache_reclaim(storage_cache(), name_key(&name), peer->holder);
        if (!is_back && !holds(peer, &name))
            peer_tell(peer, MESSAGE_DROP, &name);
    }
    return in->left == 0;
}

static bool on_beat(struct peer *peer, struct decoder *in)
{
    uint64_t stamp = decode_number(in, 8);
    peer_set_capacity(peer, decode_number(in, 8));
    if (peer->state == PEER_RECONCILING) {
        peer->state = PEER_JOINED;
        counters.peers++;
        cache_set_accepting(storage.cache, peer->holder, !peer->is_benched);
    }
    struct buffer message = message_begin(MESSAGE_ECHO, NULL);
    encode_number(&message, stamp, 8);
    message_send(peer->socket, message, NULL, 0);
    return true;
}

static bool on_stored(struct peer *peer, struct decoder *in)
{
    struct name name = decode_name(in);
    moves_on_stored(peer, &name);
    return true;
}

static bool on_lost(struct peer *peer, struct decoder *in)
{
    struct name name = decode_name(in);
    if (holds(peer, &name))
        removal_drop(name_key(&name));
    gets_on_lost(peer, &name);
    return true;
}

static bool on_data(struct peer *peer, struct decoder *in)
{
    struct name name = decode_name(in);
    return gets_on_data(peer, &name, in->at, in->left);
}

static bool on_synced(struct peer *peer, struct decoder *in)
{
    call_backs_on_synced(peer, decode_number(in, 8));
    return true;
}

static bool on_leave(struct peer *peer, struct decoder *in)
{
    (void)in;
    hand_over_start(peer);
    return true;
}

/* A peer could otherwise pin its own slices in the cache, at everyone else's cost. */
static bool on_hits(struct peer *peer, struct decoder *in)
{
    uint64_t now = clock_now_ms();
    peer->hits_counted_ms = MAX_OF(peer->hits_counted_ms, now - MIN_OF(now, HITS_BURST_MS));
    while (in->left >= NAME_SIZE + 2) {
        struct name name = decode_name(in);
        uint64_t claimed = decode_number(in, 2);
        uint64_t count = holds(peer, &name) ? MIN_OF(claimed, HITS_PER_SLICE_MAX) : 0;
        for (; count && peer->hits_counted_ms < now; count--) {
            peer->hits_counted_ms += MS_PER_HIT;
            cache_access(storage_cache(), name_key(&name), NULL);
            counters.peer_local_hits++;
        }
    }
    return in->left == 0;
}

static const struct {
    bool (*handle)(struct peer *peer, struct decoder *in);
    size_t fixed_size;
    enum peer_state earliest, latest;
} handlers[] = {
    [MESSAGE_HELLO] = {on_hello, 2 + CHALLENGE_SIZE, PEER_NEW, PEER_NEW},
    [MESSAGE_JOIN] = {on_join, PEER_SECRET_SIZE + 8, PEER_WELCOMED, PEER_WELCOMED},
    [MESSAGE_HAVE] = {on_have, 0, PEER_RECONCILING, PEER_RECONCILING},
    [MESSAGE_BEAT] = {on_beat, 16, PEER_RECONCILING, PEER_LEAVING},
    [MESSAGE_STORED] = {on_stored, NAME_SIZE, PEER_RECONCILING, PEER_LEAVING},
    [MESSAGE_LOST] = {on_lost, NAME_SIZE, PEER_RECONCILING, PEER_LEAVING},
    [MESSAGE_DATA] = {on_data, NAME_SIZE, PEER_RECONCILING, PEER_LEAVING},
    [MESSAGE_LEAVE] = {on_leave, 0, PEER_JOINED, PEER_JOINED},
    [MESSAGE_SYNCED] = {on_synced, 8, PEER_RECONCILING, PEER_LEAVING},
    [MESSAGE_HITS] = {on_hits, 0, PEER_RECONCILING, PEER_LEAVING},
};

void messages_receive(struct peer *peer, const uint8_t *data, size_t length)
{
    struct decoder in = decoder_of(data, length);
    uint64_t type = decode_number(&in, 1);
    if (!in.failed && (type >= COUNT_OF(handlers) || !handlers[type].handle))
        return;
    if (in.failed || in.left < handlers[type].fixed_size || peer->state < handlers[type].earliest ||
        peer->state > handlers[type].latest || !handlers[type].handle(peer, &in))
        peer_dismiss(peer, BYE_PROTOCOL);
}
