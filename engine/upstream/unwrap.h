/* Turns an origin's multipart/byteranges into what looks like one 206 after another. */
#ifndef ENGINE_UPSTREAM_UNWRAP_H
#define ENGINE_UPSTREAM_UNWRAP_H

#include "lib/net/client/fetch.h"

struct unwrap;

/* Of the handlers, `head`, `data` and `done` are used. Each may free the unwrap. */
struct unwrap *unwrap_create(const struct fetch_head *head, const struct fetch_handlers *handlers,
                             void *context);
void unwrap_pass_on(struct unwrap *unwrap, const struct fetch_handlers *handlers, void *context);
void unwrap_data(struct unwrap *unwrap, const char *data, size_t length);
void unwrap_done(struct unwrap *unwrap, enum failure failure);
void unwrap_free(struct unwrap *unwrap);

#endif
