/*
 * Reads the head of an origin's response line by line, and forgives what browsers and curl forgive.
 * The result is well formed, so that no client can read it in a second way.
 */
#ifndef HTTP_RECEPTION_H
#define HTTP_RECEPTION_H

#include "lib/http/message.h"

/* Starts zeroed for each head. */
struct http_reception {
    bool is_doubtful; /* readers could disagree on the status or on where the body ends */
    bool is_chunked;
    bool skips_field;
};

/* Each returns false if the response cannot be passed on. */
bool http_receive_status_line(struct http_reception *reception, struct http_span line,
                              struct http_response *response);
bool http_receive_field(struct http_reception *reception, struct http_span line,
                        struct http_fields *fields);
/* Removes a Content-Length that does not count. `*length` is set only if one does. */
bool http_receive_framing(struct http_reception *reception, struct http_response *response,
                          uint64_t *length);

/* Makes the response one that no cache on its way keeps. */
void http_forbid_storing(struct http_fields *fields);

#endif
