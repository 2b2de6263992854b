/* The option parent: where that proxy is, and whether it is worth trying. */
#ifndef ENGINE_UPSTREAM_PARENT_H
#define ENGINE_UPSTREAM_PARENT_H

#include "lib/http/url.h"
#include "lib/net/failure.h"

/* False if there is none, or it failed a moment ago. Sets the host and the port. */
bool parent_find(struct http_url *parent);
void parent_note_failure(enum failure failure);
void parent_note_answer(void);

#endif
