/* Choosing among the stored responses for one URL (RFC 9111 4.1). */
#ifndef HTTP_VARY_H
#define HTTP_VARY_H

#include "lib/base/buffer.h"
#include "lib/http/fields.h"

/* False if Vary has "*", something that is no field name, or more than 32 names. */
bool http_vary_is_usable(const struct http_fields *response);

/*
 * Appends the selector: for each name in Vary, "name\n" if the request lacks the field, or else
 * "name:normalised value\n". It is empty without Vary. It may hold a client's cookies.
 */
void http_vary_selector(struct buffer *out, const struct http_fields *response,
                        const struct http_fields *request);

/* Does not allocate. */
bool http_vary_matches(const char *selector, const struct http_fields *request);

/* The same, whatever the request's Accept-Encoding. */
bool http_vary_matches_but_for_coding(const char *selector, const struct http_fields *request);

/*
 * Whether the request accepts a content coding, which may be "identity" (RFC 9110 12.5.3). One
 * without Accept-Encoding accepts only that, since such clients decode nothing.
 */
bool http_accepts_coding(const struct http_fields *request, struct http_span coding);
/* Whether it accepts every coding that the response has. */
bool http_accepts_codings_of(const struct http_fields *request, const struct http_fields *response);

/* Gives `request` the Accept-Encoding that the selector was made from, if it names that field. */
void http_vary_restore_coding(struct http_fields *request, const char *selector);

/* Whether two selectors were made from the same list of field names. */
bool http_vary_same_names(const char *selector, const char *other);

#endif
