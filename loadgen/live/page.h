/* Requests to a proxy, and the small pages that a run waits for. */
#ifndef LOADGEN_LIVE_PAGE_H
#define LOADGEN_LIVE_PAGE_H

#include "lib/net/client/fetch.h"

/* Sends GET to the proxy: for `path` at `origin`, or at the proxy itself if that is NULL. */
struct fetch *proxy_get(const struct endpoint *proxy, const struct endpoint *origin,
                        const char *path, const struct fetch_handlers *handlers, void *context);

struct page {
    int status; /* 0 if there was no answer */
    enum failure failure;
    struct buffer body; /* only the start of a long one; the caller frees it */
    bool is_done;
};

/* Like proxy_get(), but waits for the answer. */
struct page page_get(const struct endpoint *proxy, const struct endpoint *origin, const char *path);

#endif
