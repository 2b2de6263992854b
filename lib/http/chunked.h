/* Reads a chunked body as it arrives (RFC 9112 7.1). Extensions and trailers are dropped. */
#ifndef HTTP_CHUNKED_H
#define HTTP_CHUNKED_H

#include "lib/http/syntax.h"

enum http_chunked_state {
    HTTP_CHUNKED_START,
    HTTP_CHUNKED_SIZE,
    HTTP_CHUNKED_AFTER_SIZE,
    HTTP_CHUNKED_EXTENSION,
    HTTP_CHUNKED_DATA,
    HTTP_CHUNKED_AFTER_DATA,
    HTTP_CHUNKED_TRAILER_START,
    HTTP_CHUNKED_TRAILER,
    HTTP_CHUNKED_DONE,
    HTTP_CHUNKED_MALFORMED,
};

/* Starts zeroed. */
struct http_chunked {
    enum http_chunked_state state;
    bool is_after_return;
    uint32_t overhead; /* bytes since the last of the content */
    uint64_t left;     /* of the current chunk */
};

/*
 * Moves the content among these bytes to their front, and returns its length. `*length` becomes
 * the number that were read, which is smaller only if the body has ended or is malformed.
 */
size_t http_chunked_decode(struct http_chunked *decoder, char *data, size_t *length);

#endif
