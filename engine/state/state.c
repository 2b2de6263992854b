#include "proxy/state.h"

#include "lib/net/hash.h"
#include "proxy/role.h"

#include <inttypes.h>
#include <stdio.h>

struct settings settings;
struct counters counters;
const struct role *role;
uint64_t users_active_ms;

const char *own_via(int minor_version)
{
    static char values[2][sizeof "1.1 wlancache-12345678"];
    if (!values[0][0]) {
        uint32_t id = (uint32_t)random_id();
        for (unsigned minor = 0; minor < 2; minor++)
            snprintf(values[minor], sizeof values[minor], "1.%c wlancache-%08" PRIx32, "01"[minor],
                     id);
    }
    return values[minor_version != 0];
}

const char *own_pseudonym(void)
{
    return own_via(1) + sizeof "1.1";
}
