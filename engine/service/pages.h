/* What the proxy says for itself: the pages at bare paths, and error pages. */
#ifndef PROXY_PAGES_PAGES_H
#define PROXY_PAGES_PAGES_H

#include "lib/net/exchange.h"
#include "proxy/consistency/invalidation.h"

#define PAGE_BODY_MAX (256 * KIB)

/* A request for one of the pages, with all of its body. */
struct page_call {
    struct exchange *exchange;
    const char *target;    /* a path with its query */
    const char *purge_url; /* for PURGE, in place of the target */
    const struct buffer *body;
    struct invalidation *invalidation;
    const struct web_file *file; /* if the target names one */
    struct http_fields fields;   /* of the response */
    struct buffer page;
    const char *cause; /* of an error */
};

/* Only the admin may make the proxy gather a body. */
bool pages_take_body(const struct http_request *request);
/* Returns false if the answer has to wait for the invalidation: call again then. */
bool pages_serve(struct page_call *call);
/* `host` may be NULL. */
void pages_write_error(struct buffer *page, int status, const char *cause, const char *host);

/* The pages themselves. Each returns its status, or PAGE_LATER. */
#define PAGE_LATER 0
int page_file(struct page_call *call);
int page_auto_config(struct page_call *call);
int page_stats(struct page_call *call);
int page_metrics(struct page_call *call);
int page_history(struct page_call *call);
int page_device(struct page_call *call);
int page_top(struct page_call *call);
int page_peers(struct page_call *call);
int page_purge(struct page_call *call);
int page_prefetch(struct page_call *call);

#endif
