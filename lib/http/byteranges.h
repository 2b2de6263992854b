/* Reads a multipart/byteranges body as it arrives (RFC 9110 14.6). */
#ifndef HTTP_BYTERANGES_H
#define HTTP_BYTERANGES_H

#include "lib/base/buffer.h"
#include "lib/http/range.h"

/* Starts zeroed. */
struct http_byteranges {
    struct http_fields fields; /* of the current part */
    uint64_t left;             /* of its bytes */
    bool is_in_head;
    size_t head_size;
    struct buffer line;
};

enum http_byteranges_event {
    HTTP_BYTERANGES_MORE, /* the input is used up */
    HTTP_BYTERANGES_PART, /* one begins: `fields` has a valid Content-Range */
    HTTP_BYTERANGES_DATA,
    HTTP_BYTERANGES_MALFORMED,
};

bool http_is_byteranges(const struct http_fields *response);
/* Takes what it reads off `input`. For HTTP_BYTERANGES_DATA, `data` is that part of it. */
enum http_byteranges_event http_byteranges_next(struct http_byteranges *reader,
                                                struct http_span *input, struct http_span *data);
void http_byteranges_free(struct http_byteranges *reader);

#endif
