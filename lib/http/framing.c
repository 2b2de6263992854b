#include "lib/http/framing.h"

#include <string.h>

/* The fields that the checks depend on, gathered in one pass because every hit pays for it. */
struct census {
    size_t hosts, ranges, lengths, encodings;
    const char *host, *encoding;
};

static bool read_length_line(const char *value, bool *seen, uint64_t *length)
{
    struct http_span rest = http_span_of(value);
    if (rest.length && value[rest.length - 1] == ',')
        return false;
    do {
        uint64_t number = 0;
        if (!http_span_number(http_span_trim(http_span_split(&rest, ',')), &number) ||
            number > INT64_MAX || (*seen && number != *length))
            return false;
        *seen = true;
        *length = number;
    } while (rest.length);
    return true;
}

enum http_length http_content_length(const struct http_fields *fields, uint64_t *length)
{
    bool seen = false;
    uint64_t number = 0;
    for (size_t i = 0; i < fields->count; i++)
        if (http_field_is(&fields->items[i], "Content-Length") &&
            !read_length_line(fields->items[i].value, &seen, &number))
            return HTTP_LENGTH_AMBIGUOUS;
    if (!seen)
        return HTTP_LENGTH_ABSENT;
    if (http_fields_get(fields, "Transfer-Encoding"))
        return HTTP_LENGTH_AMBIGUOUS;
    *length = number;
    return HTTP_LENGTH_VALID;
}

static bool is_valid_value(const char *text)
{
    while (!http_is_control(*text) || *text == '\t')
        text++;
    return !*text;
}

static bool is_valid_target(const char *text)
{
    return *text && is_valid_value(text) && !strpbrk(text, " \t");
}

static const char *take_census(const struct http_fields *fields, struct census *census)
{
    for (size_t i = 0; i < fields->count; i++) {
        const struct http_field *field = &fields->items[i];
        if (!http_is_token(field->name))
            return "A header field has an invalid name.";
        if (!is_valid_value(field->value))
            return "A header field contains a control character.";
        if (http_field_is(field, "Host")) {
            census->hosts++;
            census->host = field->value;
        } else if (http_field_is(field, "Transfer-Encoding")) {
            census->encodings++;
            census->encoding = field->value;
        }
        census->ranges += http_field_is(field, "Range");
        census->lengths += http_field_is(field, "Content-Length");
    }
    return NULL;
}

static const char *find_head_fault(const struct http_request *request, struct census *census)
{
    if (!http_is_token(request->method))
        return "The method is not a valid name.";
    if (!is_valid_target(request->target))
        return "The target is empty, or contains a space or a control character.";
    const char *fault = take_census(&request->fields, census);
    if (fault)
        return fault;
    if (census->hosts > 1)
        return "The request has more than one Host field.";
    if (!census->host && request->minor_version > 0)
        return "The request has no Host field.";
    if (census->host && strpbrk(census->host, " \t/\\?#@"))
        return "The Host field is not a host and port.";
    if (census->ranges > 1)
        return "The request has more than one Range field.";
    return NULL;
}

static struct http_request_check refuse(int status, const char *cause)
{
    return (struct http_request_check){.status = status, .cause = cause};
}

static struct http_request_check check_encoding(const struct http_request *request,
                                                const struct census *census)
{
    if (census->lengths)
        return refuse(400, "The request has both Content-Length and Transfer-Encoding.");
    if (request->minor_version == 0)
        return refuse(400, "An HTTP/1.0 request cannot have a Transfer-Encoding.");
    if (census->encodings == 1 && http_span_is(http_span_of(census->encoding), "chunked"))
        return (struct http_request_check){.chunked = true};

    size_t codings = 0;
    size_t chunkings = 0;
    bool ends_chunked = false;
    struct http_list list = http_list_of(&request->fields, "Transfer-Encoding");
    for (struct http_span coding; http_list_next(&list, &coding); codings++) {
        ends_chunked = http_span_is(coding, "chunked");
        chunkings += ends_chunked;
    }
    if (ends_chunked && chunkings == 1 && codings > 1)
        return refuse(501, "No transfer coding but chunked is supported.");
    return refuse(400, "The Transfer-Encoding does not say where the body ends.");
}

struct http_request_check http_check_request(const struct http_request *request)
{
    if (request->fields.count > HTTP_FIELDS_MAX)
        return refuse(431, "The request has too many header fields.");
    struct census census = {0};
    const char *fault = find_head_fault(request, &census);
    if (fault)
        return refuse(400, fault);
    if (census.encoding)
        return check_encoding(request, &census);

    struct http_request_check check = {.has_length = census.lengths > 0};
    if (check.has_length &&
        http_content_length(&request->fields, &check.length) != HTTP_LENGTH_VALID)
        return refuse(400, "The Content-Length is not one valid number.");
    return check;
}

bool http_request_keeps_alive(const struct http_request *request)
{
    const struct http_fields *fields = &request->fields;
    return !http_fields_has_token(fields, "Connection", "close") &&
           (request->minor_version > 0 ||
            http_fields_has_token(fields, "Connection", "keep-alive"));
}

bool http_request_expects_continue(const struct http_request *request)
{
    return request->minor_version > 0 &&
           http_fields_has_token(&request->fields, "Expect", "100-continue");
}
