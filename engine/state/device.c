/*
 * /api/device: whether the asker uses the proxy. The way that this request came is the best sign.
 * But many devices go direct to local addresses, so recent clients are remembered too.
 */
#include "proxy/pages/json.h"

#include "lib/net/clock.h"
#include "proxy/pages/usage.h"
#include "proxy/protocol.h"
#include "proxy/state.h"

#define REMEMBERED_MS (300 * SECOND_MS)

static struct device {
    struct address address;
    uint64_t seen_ms;
} devices[256];

/* No two addresses of a /24 share a place. */
static struct device *place_of(const struct address *address)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < sizeof address->bytes; i++)
        sum ^= address->bytes[i];
    return &devices[sum];
}

void devices_note(const struct address *client)
{
    *place_of(client) = (struct device){*client, clock_now_ms()};
}

static const char *route_of(const struct http_request *request)
{
    if (http_fields_get(&request->fields, PEER_FIELD))
        return "agent";
    return request->target[0] == '/' ? "direct" : "proxy";
}

int page_device(struct page_call *call)
{
    const struct address *client = &call->exchange->connection->client.address;
    const struct device *device = place_of(client);
    uint64_t idle_ms = clock_now_ms() - device->seen_ms;
    bool is_recent = address_equal(&device->address, client) && idle_ms < REMEMBERED_MS;
    page_write_json(call,
                    json_pack("{ss so?}", "route", route_of(&call->exchange->request), "last_used",
                              is_recent ? json_integer((json_int_t)(idle_ms / SECOND_MS)) : NULL));
    return 200;
}
