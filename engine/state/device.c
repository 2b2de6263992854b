/* Recent clients. Many devices go direct to local addresses, so the status page cannot tell. */
#include "engine/state/state.h"
#include "engine/state/usage.h"
#include "lib/net/clock.h"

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

json_t *devices_last_use(const struct address *client)
{
    const struct device *device = place_of(client);
    uint64_t idle_ms = clock_now_ms() - device->seen_ms;
    bool is_recent = address_equal(&device->address, client) && idle_ms < REMEMBERED_MS;
    return is_recent ? json_integer((json_int_t)(idle_ms / SECOND_MS)) : NULL;
}
