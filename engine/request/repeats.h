/*
 * Hits on one object within one second of its age get the same bytes. For the few objects that are
 * asked for that often, the finished response is kept, with its open file, and sent again.
 */
#ifndef ENGINE_REQUEST_REPEATS_H
#define ENGINE_REQUEST_REPEATS_H

#include "engine/request/request.h"

/* Notes a request that is about to be answered. Returns its response if that is at hand. */
struct reply *repeats_find(struct request *request);
/* If repeats_find() has found the request worth it, makes its response and keeps it. */
void repeats_keep(const struct request *request, const struct http_fields *fields,
                  const struct body *body);
void repeats_clear(void);

#endif
