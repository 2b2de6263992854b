#include "lib/http/chunked.h"

#include <string.h>

#define OVERHEAD_MAX (32 * 1024)

static enum http_chunked_state end_line(const struct http_chunked *decoder)
{
    switch (decoder->state) {
    case HTTP_CHUNKED_SIZE:
    case HTTP_CHUNKED_AFTER_SIZE:
    case HTTP_CHUNKED_EXTENSION:
        return decoder->left ? HTTP_CHUNKED_DATA : HTTP_CHUNKED_TRAILER_START;
    case HTTP_CHUNKED_AFTER_DATA:
        return HTTP_CHUNKED_START;
    case HTTP_CHUNKED_TRAILER:
        return HTTP_CHUNKED_TRAILER_START;
    case HTTP_CHUNKED_TRAILER_START:
        return HTTP_CHUNKED_DONE;
    default:
        return HTTP_CHUNKED_MALFORMED;
    }
}

static enum http_chunked_state read_size(struct http_chunked *decoder, char c)
{
    static const char digits[] = "0123456789abcdef";
    const char *digit = memchr(digits, http_lower(c), sizeof digits - 1);
    if (digit && decoder->state != HTTP_CHUNKED_AFTER_SIZE && decoder->left <= INT64_MAX / 16) {
        decoder->left = decoder->left * 16 + (uint64_t)(digit - digits);
        return HTTP_CHUNKED_SIZE;
    }
    if (decoder->state == HTTP_CHUNKED_START)
        return HTTP_CHUNKED_MALFORMED;
    if (c == ';')
        return HTTP_CHUNKED_EXTENSION;
    return http_is_blank(c) ? HTTP_CHUNKED_AFTER_SIZE : HTTP_CHUNKED_MALFORMED;
}

static enum http_chunked_state read_framing(struct http_chunked *decoder, char c)
{
    if (++decoder->overhead > OVERHEAD_MAX || (decoder->is_after_return && c != '\n'))
        return HTTP_CHUNKED_MALFORMED;
    decoder->is_after_return = c == '\r';
    if (c == '\r')
        return decoder->state;
    if (c == '\n')
        return end_line(decoder);
    switch (decoder->state) {
    case HTTP_CHUNKED_AFTER_DATA:
        return HTTP_CHUNKED_MALFORMED;
    case HTTP_CHUNKED_EXTENSION:
        return HTTP_CHUNKED_EXTENSION;
    case HTTP_CHUNKED_TRAILER_START:
    case HTTP_CHUNKED_TRAILER:
        return HTTP_CHUNKED_TRAILER;
    default:
        return read_size(decoder, c);
    }
}

size_t http_chunked_decode(struct http_chunked *decoder, char *data, size_t *length)
{
    size_t at = 0;
    size_t content = 0;
    while (at < *length && decoder->state < HTTP_CHUNKED_DONE) {
        if (decoder->state != HTTP_CHUNKED_DATA) {
            decoder->state = read_framing(decoder, data[at++]);
            continue;
        }
        size_t piece = (size_t)MIN_OF(decoder->left, *length - at);
        memmove(data + content, data + at, piece);
        content += piece;
        at += piece;
        decoder->overhead = 0;
        decoder->left -= piece;
        if (!decoder->left)
            decoder->state = HTTP_CHUNKED_AFTER_DATA;
    }
    *length = at;
    return content;
}
