/* What an intermediary passes on (RFC 9110 7.6). */
#ifndef HTTP_FORWARDING_H
#define HTTP_FORWARDING_H

#include "lib/http/message.h"

/* Whether the line of `fields` called `name` is meant for one hop or for this proxy. */
bool http_is_hop_by_hop(const struct http_fields *fields, const char *name);
/* Appends copies of all other fields. */
void http_copy_end_to_end(struct http_fields *to, const struct http_fields *from);

/* Whether the message has already passed a recipient called `pseudonym`. */
bool http_has_passed_through(const struct http_fields *fields, const char *pseudonym);

/* Whether this is an OPTIONS or TRACE with "Max-Forwards: 0", which we must answer ourselves. */
bool http_max_forwards_spent(const struct http_request *request);
/* Counts this hop in `outgoing`, the fields that are sent on for `request`. */
void http_max_forwards_decrement(const struct http_request *request, struct http_fields *outgoing);

#endif
