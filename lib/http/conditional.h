/* Validators and conditional requests (RFC 9110 8.8, 13; RFC 9111 4.3). */
#ifndef HTTP_CONDITIONAL_H
#define HTTP_CONDITIONAL_H

#include "lib/http/message.h"

bool http_etag_is_strong(const char *etag);
/* NULL matches nothing. */
bool http_etag_strong_match(const char *a, const char *b);
bool http_etag_weak_match(const char *a, const char *b);

/* Whether If-None-Match, or else If-Modified-Since, makes the answer to a GET or HEAD a 304. */
bool http_is_not_modified(const struct http_fields *request, const struct http_response *stored);
/* If-Match and If-Unmodified-Since, which only the origin may evaluate. */
bool http_has_origin_precondition(const struct http_fields *request);

bool http_has_validator(const struct http_fields *response);
/* Replaces any If-None-Match and If-Modified-Since with copies of the stored validators. */
void http_add_validators(struct http_fields *request, const struct http_fields *stored);
/* Appends the fields that a 304 carries, borrowed from `stored`. */
void http_borrow_not_modified_fields(struct http_fields *to, const struct http_fields *stored);

/* A strong ETag, or else a strong Last-Modified; else NULL. */
const char *http_strong_validator(const struct http_fields *response);
/* Last-Modified, if it is far enough before Date to be strong; else NULL. */
const char *http_strong_last_modified(const struct http_fields *response);
bool http_same_strong_validator(const struct http_fields *a, const struct http_fields *b);
/*
 * Whether parts of two responses of one length may be combined. The nodes of a CDN often give one
 * file different tags, so a strong Last-Modified counts even where those differ.
 */
bool http_same_version(const struct http_fields *a, const struct http_fields *b);

#endif
