/* Byte ranges (RFC 9110 14). */
#ifndef HTTP_RANGE_H
#define HTTP_RANGE_H

#include "lib/http/fields.h"

#define HTTP_RANGES_MAX 512
#define HTTP_LENGTH_UNKNOWN UINT64_MAX

/* Both ends are included. */
struct http_range {
    uint64_t first, last;
};

struct http_ranges {
    struct http_range items[HTTP_RANGES_MAX];
    size_t count;
};

enum http_range_result {
    HTTP_RANGE_IGNORED,       /* answer 200 */
    HTTP_RANGE_SATISFIABLE,   /* answer 206 */
    HTTP_RANGE_UNSATISFIABLE, /* answer 416 */
};

/*
 * Reads a Range value, which may be NULL, for a body of `length` bytes. Ranges keep their order.
 * It is ignored if it is invalid, has too many ranges, or asks for more than the whole body.
 */
enum http_range_result http_range_parse(const char *value, uint64_t length,
                                        struct http_ranges *ranges);

/* Whether each range begins after the one before has ended. */
bool http_ranges_ascend(const struct http_ranges *ranges);

/* Whether Range applies: there is no If-Range, or it matches the response. */
bool http_if_range_holds(const struct http_fields *request, const struct http_fields *response);

/* Reads a 206's Content-Range, which may be NULL. `*length` may become HTTP_LENGTH_UNKNOWN. */
bool http_content_range_parse(const char *value, struct http_range *range, uint64_t *length);

#endif
