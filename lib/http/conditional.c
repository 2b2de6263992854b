#include "lib/http/conditional.h"

#include "lib/http/date.h"

#include <string.h>

/* RFC 9110 15.4.5, with Last-Modified to guide the client's cache, and the hops so far. */
static const char *const not_modified_fields[] = {
    "Cache-Control",
    "Content-Location",
    "Date",
    "ETag",
    "Expires",
    "Last-Modified",
    "Vary",
    "Via",
    NULL,
};

/* Tags without quotes are common. They are compared as they are, and are never strong. */
static struct http_span opaque_tag(struct http_span etag)
{
    if (etag.length >= 2 && etag.text[0] == 'W' && etag.text[1] == '/')
        return (struct http_span){etag.text + 2, etag.length - 2};
    return etag;
}

bool http_etag_is_strong(const char *etag)
{
    const char *end = etag && *etag == '"' ? strchr(etag + 1, '"') : NULL;
    return end && !end[1];
}

bool http_etag_strong_match(const char *a, const char *b)
{
    return a && b && http_etag_is_strong(a) && strcmp(a, b) == 0;
}

bool http_etag_weak_match(const char *a, const char *b)
{
    return a && b && http_span_equal(opaque_tag(http_span_of(a)), opaque_tag(http_span_of(b)));
}

static bool lists_etag(const struct http_fields *request, const char *etag)
{
    struct http_list list = http_list_of(request, "If-None-Match");
    for (struct http_span member; http_list_next(&list, &member);)
        if (http_span_is(member, "*") ||
            (etag && http_span_equal(opaque_tag(member), opaque_tag(http_span_of(etag)))))
            return true;
    return false;
}

bool http_is_not_modified(const struct http_fields *request, const struct http_response *stored)
{
    if (stored->status < 200 || stored->status > 299)
        return false;
    if (http_fields_get(request, "If-None-Match"))
        return lists_etag(request, http_fields_get(&stored->fields, "ETag"));

    int64_t since = 0;
    int64_t modified = 0;
    if (!http_date_field(request, "If-Modified-Since", &since))
        return false;
    const char *source =
        http_fields_get(&stored->fields, "Last-Modified") ? "Last-Modified" : "Date";
    return http_date_field(&stored->fields, source, &modified) && modified <= since;
}

bool http_has_origin_precondition(const struct http_fields *request)
{
    return http_fields_get(request, "If-Match") || http_fields_get(request, "If-Unmodified-Since");
}

static const char *validator_called(const struct http_fields *response, const char *name)
{
    const char *value = http_fields_get(response, name);
    return value && *value ? value : NULL;
}

bool http_has_validator(const struct http_fields *response)
{
    return validator_called(response, "ETag") || validator_called(response, "Last-Modified");
}

static void replace_condition(struct http_fields *request, const char *name, const char *value)
{
    http_fields_remove(request, name);
    if (value)
        http_fields_add(request, name, value);
}

void http_add_validators(struct http_fields *request, const struct http_fields *stored)
{
    replace_condition(request, "If-None-Match", validator_called(stored, "ETag"));
    replace_condition(request, "If-Modified-Since", validator_called(stored, "Last-Modified"));
}

void http_borrow_not_modified_fields(struct http_fields *to, const struct http_fields *stored)
{
    for (size_t i = 0; i < stored->count; i++)
        if (http_name_in(stored->items[i].name, not_modified_fields))
            http_fields_borrow(to, stored->items[i].name, stored->items[i].value);
}

const char *http_strong_last_modified(const struct http_fields *response)
{
    int64_t modified = 0;
    int64_t date = 0;
    bool strong = http_date_field(response, "Last-Modified", &modified) &&
                  http_date_field(response, "Date", &date) && date > modified;
    return strong ? http_fields_get(response, "Last-Modified") : NULL;
}

/* A weak tag on an encoded body says that the bytes may differ each time that they are made. */
static const char *dating_of(const struct http_fields *response)
{
    const char *etag = http_fields_get(response, "ETag");
    bool is_remade =
        etag && strncmp(etag, "W/", 2) == 0 && http_fields_get(response, "Content-Encoding");
    return is_remade ? NULL : http_strong_last_modified(response);
}

const char *http_strong_validator(const struct http_fields *response)
{
    const char *etag = http_fields_get(response, "ETag");
    return http_etag_is_strong(etag) ? etag : dating_of(response);
}

bool http_same_strong_validator(const struct http_fields *a, const struct http_fields *b)
{
    const char *first = http_strong_validator(a);
    const char *second = http_strong_validator(b);
    return http_etag_strong_match(first, second) || http_date_equal(first, second);
}

bool http_same_version(const struct http_fields *a, const struct http_fields *b)
{
    return http_fields_agree(a, b, "Content-Encoding") &&
           (http_same_strong_validator(a, b) || http_date_equal(dating_of(a), dating_of(b)));
}
