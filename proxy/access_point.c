#include "proxy/wlan/access_point.h"

#include "proxy/consistency/streams.h"
#include "proxy/object/removal.h"
#include "proxy/object/storage.h"
#include "proxy/state.h"
#include "proxy/wlan/call_backs.h"
#include "proxy/wlan/gets.h"
#include "proxy/wlan/moves.h"
#include "proxy/wlan/names.h"
#include "proxy/wlan/placing.h"

#include <inttypes.h>

/* The records of slices whose peers have left take room that bodies could have. */
#define AWAY_TRIM_MS MINUTE_MS
#define CACHE_BYTES_PER_AWAY_SLICE (16 * KIB)
#define AWAY_SLICES_MIN 256

#define META_INDEX_MARK 2
#define INDEX_CHECK_MS 5000

static struct timer trim, index_check;

/* A store that finds its index damaged clears itself, and then no holder would be called back. */
static void notice_lost_index(struct timer *timer)
{
    struct store_value mark;
    if (!store_get(storage.store, STORE_META, META_INDEX_MARK, &mark)) {
        peers_close_all();
        store_put(storage.store, STORE_META, META_INDEX_MARK, "", 0);
    }
    timer_start(timer, INDEX_CHECK_MS, notice_lost_index);
}

static void trim_away(struct timer *timer)
{
    uint64_t keep = MAX_OF(settings.cache_size / CACHE_BYTES_PER_AWAY_SLICE, AWAY_SLICES_MIN);
    cache_trim_away(storage_cache(), (uint32_t)MIN_OF(keep, CACHE_MAX_ITEMS));
    removal_catch_up();
    timer_start(timer, AWAY_TRIM_MS, trim_away);
}

static void reload(void)
{
    cache_set_placement(storage.cache, (enum cache_placement)settings.placement);
    cache_set_move_rate(storage.cache, settings.move_rate);
    streams_limit((size_t)settings.max_streams);
}

static void start(void)
{
    reload();
    if (!storage.store)
        return;
    names_start();
    notice_lost_index(&index_check);
    timer_start(&trim, AWAY_TRIM_MS, trim_away);
}

static bool drain(size_t connections)
{
    return connections <= peers_link_count();
}

static void stop(void)
{
    timer_stop(&trim);
    timer_stop(&index_check);
    streams_limit(0);
    peers_close_all();
}

static void recognise(struct demand *demand)
{
    const struct http_fields *fields = &demand->message->fields;
    const struct peer *peer = peer_of_token(hex_field_get(fields, PEER_FIELD), demand->client);
    if (!peer)
        return;
    demand->peer_token = peer->token;
    demand->held_version = hex_field_get(fields, VERSION_FIELD);
}

static enum trust trust(const struct object *object, const struct demand *demand)
{
    if (demand->ruling.must_validate)
        return TRUST_NONE;
    return streams_cover(object, &demand->url, NULL) ? TRUST_FULL : TRUST_HTTP;
}

static void edit_response(const struct demand *demand, const struct object *object,
                          struct http_fields *fields)
{
    mirroring_edit_response(&demand->mirroring, &demand->url, fields);
    struct peer *peer = peer_of_token(demand->peer_token, demand->client);
    if (!peer || !object->is_listed)
        return;
    hex_field_add(fields, VERSION_FIELD, object->record.version);
    struct cover cover;
    if (demand->ruling.must_validate || demand->ruling.lifetime) {
        http_fields_borrow(fields, LEASE_FIELD, "0");
    } else if (streams_cover(object, &demand->url, &cover)) {
        http_fields_addf(fields, LEASE_FIELD, "%" PRIu32, cover.lease_seconds);
        peer->covering_streams |= cover.stream_bit;
    }
}

static void keep(struct chunk *chunk, const struct demand *receiver)
{
    const struct peer *peer =
        receiver ? peer_of_token(receiver->peer_token, receiver->client) : NULL;
    placing_keep(chunk, peer ? peer->holder : CACHE_AP);
}

const struct role access_point_role = {.program = PROGRAM_PROXY,
                                       .name = "wlancache",
                                       .own_detail = "ap",
                                       .start = start,
                                       .reload = reload,
                                       .drain = drain,
                                       .stop = stop,
                                       .take = peers_accept,
                                       .recognise = recognise,
                                       .edit_response = edit_response,
                                       .trust = trust,
                                       .ticket = streams_ticket,
                                       .confirm = streams_confirm,
                                       .forget = streams_forget,
                                       .outdated = call_backs_note_outdated,
                                       .has_called_back = call_backs_are_done,
                                       .keep = keep,
                                       .written = placing_written,
                                       .removed = moves_removed,
                                       .can_ask = gets_can_ask,
                                       .ask = gets_ask,
                                       .move = placing_move};
