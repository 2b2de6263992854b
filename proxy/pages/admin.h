/* The pages that need the admin's token. */
#ifndef PROXY_PAGES_ADMIN_H
#define PROXY_PAGES_ADMIN_H

#include "engine/service/json.h"

int page_top(struct page_call *call);
int page_peers(struct page_call *call);
int page_purge(struct page_call *call);
int page_prefetch(struct page_call *call);

/* For note_traffic. It does nothing unless admin_token is set. */
void top_note(const char *host, const char *url, uint64_t bytes, uint64_t saved);
void top_forget(void);

#endif
