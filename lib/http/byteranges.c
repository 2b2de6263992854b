#include "lib/http/byteranges.h"

#include "lib/http/head.h"

#include <string.h>

#define PART_HEAD_MAX 4096

bool http_is_byteranges(const struct http_fields *response)
{
    const char *type = http_fields_get(response, "Content-Type");
    struct http_span rest = http_span_of(type ? type : "");
    return http_span_is(http_span_trim(http_span_split(&rest, ';')), "multipart/byteranges") &&
           !http_fields_get(response, "Content-Range");
}

/* Content-Range says where a part ends, so any line that begins with "--" will do as a boundary. */
static enum http_byteranges_event take_line(struct http_byteranges *reader, const char *line,
                                            size_t length)
{
    bool is_empty = strspn(line, "\r\n") == length;
    if (!reader->is_in_head) {
        reader->is_in_head = strncmp(line, "--", 2) == 0;
        http_fields_clear(&reader->fields);
        return is_empty || reader->is_in_head ? HTTP_BYTERANGES_MORE : HTTP_BYTERANGES_MALFORMED;
    }
    if (!is_empty)
        return http_parse_response_field(line, length, &reader->fields) ? HTTP_BYTERANGES_MORE
                                                                        : HTTP_BYTERANGES_MALFORMED;
    if (!reader->fields.count)
        return HTTP_BYTERANGES_MORE; /* after the last boundary */
    struct http_range range;
    uint64_t whole = 0;
    if (!http_content_range_parse(http_fields_get(&reader->fields, "Content-Range"), &range,
                                  &whole))
        return HTTP_BYTERANGES_MALFORMED;
    reader->left = range.last + 1 - range.first;
    reader->is_in_head = false;
    reader->head_size = 0;
    return HTTP_BYTERANGES_PART;
}

static struct http_span take(struct http_span *input, size_t length)
{
    struct http_span taken = {input->text, length};
    *input = (struct http_span){input->text + length, input->length - length};
    return taken;
}

enum http_byteranges_event http_byteranges_next(struct http_byteranges *reader,
                                                struct http_span *input, struct http_span *data)
{
    if (reader->left && input->length) {
        *data = take(input, (size_t)MIN_OF(reader->left, input->length));
        reader->left -= data->length;
        return HTTP_BYTERANGES_DATA;
    }
    enum http_byteranges_event event = HTTP_BYTERANGES_MORE;
    while (input->length && event == HTTP_BYTERANGES_MORE) {
        const char *end = memchr(input->text, '\n', input->length);
        struct http_span piece = take(input, end ? (size_t)(end - input->text) + 1 : input->length);
        reader->head_size += piece.length;
        if (reader->head_size > PART_HEAD_MAX)
            return HTTP_BYTERANGES_MALFORMED;
        buffer_add(&reader->line, piece.text, piece.length);
        if (end) {
            event = take_line(reader, reader->line.data, reader->line.length);
            buffer_clear(&reader->line);
        }
    }
    return event;
}

void http_byteranges_free(struct http_byteranges *reader)
{
    http_fields_free(&reader->fields);
    buffer_free(&reader->line);
}
