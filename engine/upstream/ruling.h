/*
 * Tells the file that a rule is about from what comes in its place: one mirror's redirect or error,
 * a portal's page, an empty body. Only the head is judged. Without a lifetime or a shared key, the
 * ruling leaves everything to HTTP. A `length` may be HTTP_LENGTH_UNKNOWN.
 */
#ifndef PROXY_RULES_IMPOSTORS_H
#define PROXY_RULES_IMPOSTORS_H

#include "lib/http/message.h"
#include "proxy/rules/rules.h"

/* Whether the URL may well be that of a web page. */
bool may_name_page(const struct http_url *url, bool is_aliased);

/* Whether the response may be stored under the ruling's key, or served from there. */
bool ruling_admits(const struct ruling *ruling, const struct http_response *response,
                   uint64_t length);
/* The lifetime that is forced on this response, or 0. */
uint32_t ruling_lifetime(const struct ruling *ruling, const struct http_response *response,
                         uint64_t length);
/*
 * Whether an answer is only for the client that asked: it is not stored, and says nothing about
 * the `stored` copy, which may be NULL.
 */
bool ruling_disowns(const struct ruling *ruling, const struct http_response *stored,
                    const struct http_response *answer, uint64_t length);
/* Whether the stored copy is to be fetched again, where it would otherwise be validated. */
bool ruling_distrusts(const struct ruling *ruling, const struct http_response *stored,
                      bool is_reload);

#endif
