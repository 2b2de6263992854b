/*
 * Where the access point and an agent differ. They share the request path and the objects; the
 * access point decides where slices go (proxy/wlan/), and an agent does as it is told (peer/).
 */
#ifndef PROXY_ROLE_H
#define PROXY_ROLE_H

#include "config/settings.h"
#include "lib/cache/cache.h"
#include "lib/net/server.h"
#include "proxy/object/load.h"
#include "proxy/object/reader.h"

enum trust {
    TRUST_NONE, /* validate it, however fresh */
    TRUST_HTTP,
    TRUST_FULL, /* a callback would have come, so it is current however stale */
};

/* Those marked "optional" may be NULL. */
struct role {
    enum program program;
    const char *name;       /* in the log and in Cache-Status */
    const char *own_detail; /* in Cache-Status, for a hit on this machine's store */
    /* It stores only what the access point has given a version, and validates by that version. */
    bool is_agent;

    /* The store is open, or NULL. */
    void (*start)(void);
    void (*reload)(void);
    /* Called again and again in a drain, with the connections left. Returns whether it is over. */
    bool (*drain)(size_t connections);
    void (*stop)(void);

    /* Optional. Takes a WebSocket handshake that is addressed to this proxy. */
    void (*take)(struct connection *connection, const struct http_request *request);
    /* Optional. Notes which peer has made the request. */
    void (*recognise)(struct demand *demand);
    /* Optional. Names a proxy to go through, and adds to `fields`, which may be NULL. */
    bool (*find_parent)(const struct http_url *url, struct endpoint *parent,
                        struct http_fields *fields);
    /* Optional. Whether the cache may be used now. */
    bool (*is_caching)(void);
    /* Adds or removes the fields that pass only between an agent and its access point. */
    void (*edit_response)(const struct demand *demand, const struct object *object,
                          struct http_fields *fields);
    /* Optional. A hit has been served from these bytes. */
    void (*used)(const struct object *object, uint64_t start, uint64_t end);

    /* Callbacks, as in lib/cache/coverage.h. The ticket is taken as a request begins. */
    enum trust (*trust)(const struct object *object, const struct demand *demand);
    uint32_t (*ticket)(const struct http_url *url);
    void (*confirm)(const struct object *object, const struct demand *demand, uint32_t ticket);
    void (*forget)(uint64_t object_key);
    /* Optional. The object is about to be dropped; and whether those who must know of that do. */
    void (*outdated)(const struct object *object);
    bool (*has_called_back)(uint64_t made_by_ms);

    /* A slice or fragment has arrived. `receiver` is a client that is getting all of it, or NULL.
     */
    void (*keep)(struct chunk *chunk, const struct demand *receiver);
    /* The end of holdings_write(). `holder` is who has the slice by now, perhaps CACHE_NOWHERE. */
    void (*written)(struct chunk *chunk, const struct slice_row *row, uint16_t holder);
    /* A slice has left the directory. `row` is NULL if it had none yet. */
    void (*removed)(const struct cache_item *item, const struct slice_row *row);

    /* These are needed only where there are peers. */
    bool (*can_ask)(uint16_t holder);
    enum load_result (*ask)(struct object *object, uint64_t key, uint16_t holder);
    /* The directory has moved a slice from here. Returns false if its bytes cannot follow. */
    bool (*move)(const struct cache_item *item, uint16_t holder);
};

extern const struct role *role;

#endif
