/* Where a message ends, and the requests that must be refused (RFC 9112 3.2, 6). */
#ifndef HTTP_FRAMING_H
#define HTTP_FRAMING_H

#include "lib/http/message.h"

struct http_request_check {
    int status;        /* 0 if the request is acceptable, else 400, 431 or 501 */
    const char *cause; /* a static sentence that quotes nothing from the request */
    bool chunked;
    bool has_length; /* there is a Content-Length, perhaps of 0 */
    uint64_t length;
};

struct http_request_check http_check_request(const struct http_request *request);
/* Whether the client means to send another request on the connection (RFC 9112 9.3). */
bool http_request_keeps_alive(const struct http_request *request);
bool http_request_expects_continue(const struct http_request *request);

enum http_length {
    HTTP_LENGTH_ABSENT,
    HTTP_LENGTH_VALID,
    HTTP_LENGTH_AMBIGUOUS,
};

/*
 * Sets `*length`, at most INT64_MAX, only if valid. Repeats of one number are valid. Beside a
 * Transfer-Encoding, a Content-Length is ambiguous.
 */
enum http_length http_content_length(const struct http_fields *fields, uint64_t *length);

#endif
