#include "loadgen/live/meter.h"

#include <stdlib.h>
#include <string.h>

#define METHOD "GET "
#define OBJECTS_PATH "/objects/"
#define REQUEST_LINE_SIZE 256

struct meter *meter_create(struct links links)
{
    struct meter *meter = xcalloc(1, sizeof *meter);
    meter->delays = delays_create(links);
    list_init(&meter->trips);
    return meter;
}

void meter_destroy(struct meter *meter)
{
    if (meter)
        free(meter->delays);
    free(meter);
}

void meter_begin(struct meter *meter, struct trip *trip, uint32_t object, uint64_t size)
{
    uint64_t now_ns = uv_hrtime();
    *trip = (struct trip){.serial = ++meter->last_serial,
                          .object = object,
                          .began_ns = now_ns,
                          .held_until_ns = now_ns,
                          .journey = {.asked_at = meter->now,
                                      .moves_ahead = delays_moves_ahead(meter->delays, meter->now),
                                      .size = size}};
    list_append(&meter->trips, &trip->link);
}

/* With no request to claim them, uploads were hand-overs or the protocol's own. */
static void air_unclaimed_uploads(struct meter *meter)
{
    if (!list_is_empty(&meter->trips))
        return;
    delays_add_move(meter->delays, meter->now, meter->uploaded_bytes);
    meter->uploaded_bytes = 0;
}

void meter_end(struct meter *meter, struct trip *trip, bool may_be_from_peers)
{
    struct journey *journey = &trip->journey;
    if (may_be_from_peers) {
        uint64_t unfetched = journey->size - MIN_OF(journey->uplink_bytes, journey->size);
        uint64_t claimed = MIN_OF(unfetched, meter->uploaded_bytes);
        meter->uploaded_bytes -= claimed;
        journey->wlan_bytes += claimed;
    }
    journey->own_time = (double)(uv_hrtime() - trip->began_ns - trip->held_ns) / SECOND_NS;
    delays_add(meter->delays, journey);
    list_remove(&trip->link);
    air_unclaimed_uploads(meter);
}

/* Pieces overlap, and each moment counts once. */
static void hold(struct trip *trip, const struct piece *piece)
{
    uint64_t now_ns = uv_hrtime();
    trip->held_ns += now_ns - MAX_OF(piece->taken_ns, trip->held_until_ns);
    trip->held_until_ns = now_ns;
}

static bool is_request(const struct piece *piece)
{
    return piece->is_outbound && piece->length > strlen(METHOD) &&
           memcmp(piece->data, METHOD, strlen(METHOD)) == 0;
}

static bool read_object(const struct piece *piece, uint32_t *object)
{
    char line[REQUEST_LINE_SIZE] = {0};
    memcpy(line, piece->data, MIN_OF(piece->length, sizeof line - 1));
    line[strcspn(line, "\n")] = '\0';
    const char *path = strstr(line, OBJECTS_PATH);
    if (path)
        *object = (uint32_t)strtoul(path + strlen(OBJECTS_PATH), NULL, 10);
    return path != NULL;
}

/*
 * Gives the request's connection to a trip for its object: the oldest that has not asked on this
 * link, or else the oldest. Returns that trip, or NULL.
 */
static struct trip *assign(struct meter *meter, const struct piece *request, bool is_uplink)
{
    struct purpose *purpose = request->purpose;
    *purpose = (struct purpose){0};
    purpose->is_for_object = read_object(request, &purpose->object);
    struct trip *owner = NULL;
    LIST_EACH (node, &meter->trips) {
        struct trip *trip = CONTAINER_OF(node, struct trip, link);
        if (!purpose->is_for_object || trip->object != purpose->object)
            continue;
        bool has_asked = is_uplink ? trip->has_asked_origin : trip->has_asked_proxy;
        if (!owner || !has_asked)
            owner = trip;
        if (!has_asked)
            break;
    }
    purpose->trip = owner ? owner->serial : 0;
    return owner;
}

/* The peer protocol hides what a slice belongs to, so uploads are claimed as trips end. */
static void note_peer_link(struct meter *meter, const struct piece *piece)
{
    if (!piece->is_outbound) {
        delays_add_move(meter->delays, meter->now, piece->length);
        return;
    }
    meter->uploaded_bytes += piece->length;
    LIST_EACH (node, &meter->trips) {
        struct trip *trip = CONTAINER_OF(node, struct trip, link);
        if (trip->has_asked_proxy && !trip->has_asked_origin)
            hold(trip, piece);
    }
    air_unclaimed_uploads(meter);
}

void meter_note_wlan(void *context, const struct piece *piece)
{
    struct meter *meter = context;
    struct trip *asker = is_request(piece) ? assign(meter, piece, false) : NULL;
    if (asker)
        asker->has_asked_proxy = true;
    if (!piece->purpose->is_for_object) {
        note_peer_link(meter, piece);
        return;
    }
    LIST_EACH (node, &meter->trips) {
        struct trip *trip = CONTAINER_OF(node, struct trip, link);
        if (trip->serial == piece->purpose->trip) {
            trip->journey.wlan_bytes += piece->length;
            hold(trip, piece);
        }
    }
}

void meter_note_uplink(void *context, const struct piece *piece)
{
    struct meter *meter = context;
    const struct purpose *purpose = piece->purpose;
    struct trip *asker = is_request(piece) ? assign(meter, piece, true) : NULL;
    if (asker) {
        asker->has_asked_origin = true;
        asker->journey.round_trips++;
    }
    LIST_EACH (node, &meter->trips) {
        struct trip *trip = CONTAINER_OF(node, struct trip, link);
        bool shares_fetch =
            purpose->is_for_object && trip->object == purpose->object && !trip->has_asked_origin;
        if (trip->serial == purpose->trip || shares_fetch) {
            trip->journey.uplink_bytes += piece->length;
            hold(trip, piece);
        }
    }
}
