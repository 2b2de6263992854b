#include "lib/http/range.h"

#include "lib/http/conditional.h"
#include "lib/http/date.h"

#include <string.h>

static enum http_range_result read_suffix(struct http_span digits, uint64_t length,
                                          struct http_range *range)
{
    uint64_t suffix = 0;
    if (!http_span_number(digits, &suffix))
        return HTTP_RANGE_IGNORED;
    if (suffix == 0)
        return HTTP_RANGE_UNSATISFIABLE;
    /* This is satisfiable, but Content-Range cannot describe an empty body. */
    if (length == 0)
        return HTTP_RANGE_IGNORED;
    *range = (struct http_range){length - MIN_OF(suffix, length), length - 1};
    return HTTP_RANGE_SATISFIABLE;
}

static enum http_range_result read_range(struct http_span text, uint64_t length,
                                         struct http_range *range)
{
    if (!memchr(text.text, '-', text.length))
        return HTTP_RANGE_IGNORED;
    struct http_span start = http_span_split(&text, '-');
    if (!start.length)
        return read_suffix(text, length, range);

    uint64_t first = 0;
    uint64_t last = UINT64_MAX;
    if (!http_span_number(start, &first) || (text.length && !http_span_number(text, &last)) ||
        last < first)
        return HTTP_RANGE_IGNORED;
    if (first >= length)
        return HTTP_RANGE_UNSATISFIABLE;
    *range = (struct http_range){first, MIN_OF(last, length - 1)};
    return HTTP_RANGE_SATISFIABLE;
}

static enum http_range_result read_range_set(struct http_span rest, uint64_t length,
                                             struct http_ranges *ranges)
{
    enum http_range_result if_empty = HTTP_RANGE_IGNORED;
    /* Overlapping ranges must not make the answer larger than the body (RFC 9110 17.15). */
    uint64_t allowance = length;
    while (rest.length) {
        struct http_span member = http_span_trim(http_span_split(&rest, ','));
        if (!member.length)
            continue;
        struct http_range range = {0};
        enum http_range_result result = read_range(member, length, &range);
        if (result == HTTP_RANGE_UNSATISFIABLE) {
            if_empty = result;
            continue;
        }
        uint64_t size = range.last - range.first + 1;
        if (result == HTTP_RANGE_IGNORED || ranges->count == HTTP_RANGES_MAX || size > allowance)
            return HTTP_RANGE_IGNORED;
        allowance -= size;
        ranges->items[ranges->count++] = range;
    }
    return ranges->count ? HTTP_RANGE_SATISFIABLE : if_empty;
}

enum http_range_result http_range_parse(const char *value, uint64_t length,
                                        struct http_ranges *ranges)
{
    ranges->count = 0;
    struct http_span rest = http_span_of(value ? value : "");
    if (!http_span_is(http_span_split(&rest, '='), "bytes"))
        return HTTP_RANGE_IGNORED;
    enum http_range_result result = read_range_set(rest, length, ranges);
    if (result != HTTP_RANGE_SATISFIABLE)
        ranges->count = 0;
    return result;
}

bool http_ranges_ascend(const struct http_ranges *ranges)
{
    for (size_t i = 1; i < ranges->count; i++)
        if (ranges->items[i].first <= ranges->items[i - 1].last)
            return false;
    return true;
}

bool http_if_range_holds(const struct http_fields *request, const struct http_fields *response)
{
    const char *condition = http_fields_get(request, "If-Range");
    if (!condition)
        return true;
    if (http_fields_count(request, "If-Range") > 1)
        return false;
    /* An origin that leaves the quotes off its tag also accepts it back without them. */
    const char *etag = http_fields_get(response, "ETag");
    return (etag && strncmp(etag, "W/", 2) != 0 && strcmp(condition, etag) == 0) ||
           http_date_equal(condition, http_strong_last_modified(response));
}

bool http_content_range_parse(const char *value, struct http_range *range, uint64_t *length)
{
    struct http_span rest = http_span_of(value ? value : "");
    if (!http_span_is(http_span_split(&rest, ' '), "bytes") ||
        !http_span_number(http_span_split(&rest, '-'), &range->first) ||
        !http_span_number(http_span_split(&rest, '/'), &range->last) ||
        range->last < range->first || range->last >= INT64_MAX)
        return false;
    if (http_span_is(rest, "*")) {
        *length = HTTP_LENGTH_UNKNOWN;
        return true;
    }
    return http_span_number(rest, length) && *length <= INT64_MAX && range->last < *length;
}
