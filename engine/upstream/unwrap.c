#include "engine/upstream/unwrap.h"

#include "lib/http/byteranges.h"

#include <stdlib.h>

struct unwrap {
    const struct fetch_handlers *handlers; /* NULL once it has been let go */
    void *context;
    struct fetch_head shared; /* what all parts have in common */
    struct http_byteranges reader;
    bool has_part, is_in_call;
};

struct unwrap *unwrap_create(const struct fetch_head *head, const struct fetch_handlers *handlers,
                             void *context)
{
    struct unwrap *unwrap = xmalloc(sizeof *unwrap);
    *unwrap = (struct unwrap){.handlers = handlers, .context = context, .shared = *head};
    struct http_fields *fields = &unwrap->shared.response.fields;
    *fields = (struct http_fields){0};
    http_fields_copy(fields, &head->response.fields);
    http_fields_remove(fields, "Content-Type");
    http_fields_remove(fields, "Content-Length");
    return unwrap;
}

void unwrap_pass_on(struct unwrap *unwrap, const struct fetch_handlers *handlers, void *context)
{
    unwrap->handlers = handlers;
    unwrap->context = context;
}

static void begin_part(struct unwrap *unwrap)
{
    static const char *const own_fields[] = {"Content-Type", "Content-Range"};
    struct fetch_head head = unwrap->shared;
    head.length = unwrap->reader.left;
    head.response.fields = (struct http_fields){0};
    http_fields_copy(&head.response.fields, &unwrap->shared.response.fields);
    for (size_t i = 0; i < COUNT_OF(own_fields); i++) {
        const char *value = http_fields_get(&unwrap->reader.fields, own_fields[i]);
        if (value)
            http_fields_borrow(&head.response.fields, own_fields[i], value);
    }
    unwrap->has_part = true;
    unwrap->handlers->head(unwrap->context, &head);
    http_fields_free(&head.response.fields);
}

void unwrap_data(struct unwrap *unwrap, const char *data, size_t length)
{
    struct http_span input = {data, length};
    unwrap->is_in_call = true;
    while (input.length && unwrap->handlers) {
        struct http_span piece;
        enum http_byteranges_event event = http_byteranges_next(&unwrap->reader, &input, &piece);
        if (event == HTTP_BYTERANGES_PART)
            begin_part(unwrap);
        else if (event == HTTP_BYTERANGES_DATA)
            unwrap->handlers->data(unwrap->context, piece.text, piece.length);
        else if (event == HTTP_BYTERANGES_MALFORMED)
            unwrap->handlers->done(unwrap->context, FAILURE_BAD_RESPONSE);
    }
    unwrap->is_in_call = false;
    if (!unwrap->handlers)
        unwrap_free(unwrap);
}

void unwrap_done(struct unwrap *unwrap, enum failure failure)
{
    unwrap->handlers->done(unwrap->context,
                           failure || unwrap->has_part ? failure : FAILURE_BAD_RESPONSE);
}

void unwrap_free(struct unwrap *unwrap)
{
    unwrap->handlers = NULL;
    if (unwrap->is_in_call)
        return;
    http_fields_free(&unwrap->shared.response.fields);
    http_byteranges_free(&unwrap->reader);
    free(unwrap);
}
