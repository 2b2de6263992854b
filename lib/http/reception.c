#include "lib/http/reception.h"

#include "lib/http/framing.h"
#include "lib/http/head.h"

#include <string.h>

static bool skip_word(struct http_span *rest, const char *word)
{
    size_t length = strlen(word);
    if (rest->length < length || !http_span_is((struct http_span){rest->text, length}, word))
        return false;
    *rest = (struct http_span){rest->text + length, rest->length - length};
    return true;
}

static struct http_span take_run(struct http_span *rest, const char *alphabet)
{
    struct http_span run = {rest->text, 0};
    while (run.length < rest->length && run.text[run.length] &&
           strchr(alphabet, run.text[run.length]))
        run.length++;
    *rest = (struct http_span){run.text + run.length, rest->length - run.length};
    return run;
}

bool http_receive_status_line(struct http_reception *reception, struct http_span line,
                              struct http_response *response)
{
    if (http_parse_status_line(line.text, line.length, response))
        return true;
    /* SHOUTcast's radio streams begin "ICY 200 OK". */
    if (!skip_word(&line, "ICY") && !skip_word(&line, "HTTP/"))
        return false;
    take_run(&line, "0123456789.");
    take_run(&line, " \t");
    struct http_span code = take_run(&line, "0123456789");
    uint64_t status = 0;
    if (code.length != 3 || !http_span_number(code, &status) || status < 200)
        return false;
    response->status = (int)status;
    response->minor_version = 0;
    reception->is_doubtful = true;
    return true;
}

bool http_receive_field(struct http_reception *reception, struct http_span line,
                        struct http_fields *fields)
{
    bool is_folded = line.length && http_is_blank(*line.text);
    if (is_folded && reception->skips_field)
        return true;
    reception->skips_field = !http_parse_response_field(line.text, line.length, fields);
    if (reception->skips_field)
        return fields->count < HTTP_FIELDS_MAX;

    /* libcurl finds the body's end without these repairs, so it would leave the chunks in. */
    const struct http_field *field = &fields->items[fields->count - 1];
    if (!is_folded && line.text[strlen(field->name)] == ':')
        return true;
    reception->is_doubtful |= http_field_is(field, "Content-Length");
    return !http_field_is(field, "Transfer-Encoding");
}

/* libcurl removes the chunked coding and no other, and the client is not told of any. */
static bool receive_codings(struct http_reception *reception, const struct http_response *response)
{
    size_t count = 0;
    struct http_list codings = http_list_of(&response->fields, "Transfer-Encoding");
    for (struct http_span coding; http_list_next(&codings, &coding); count++) {
        if (http_span_is(coding, "chunked"))
            reception->is_chunked = true;
        else if (!http_span_is(coding, "identity") && !http_span_is(coding, "none"))
            return false;
    }
    reception->is_doubtful |= count != 1 || !reception->is_chunked || !response->minor_version;
    return true;
}

bool http_receive_framing(struct http_reception *reception, struct http_response *response,
                          uint64_t *length)
{
    struct http_fields *fields = &response->fields;
    bool has_codings = http_fields_get(fields, "Transfer-Encoding") != NULL;
    if (has_codings && !receive_codings(reception, response))
        return false;
    if (http_content_length(fields, length) != HTTP_LENGTH_AMBIGUOUS)
        return true;
    /* A coding overrides any length, but rival lengths are the mark of a split (RFC 9112 6.3). */
    if (!has_codings && (http_fields_count(fields, "Content-Length") > 1 ||
                         strchr(http_fields_get(fields, "Content-Length"), ',')))
        return false;
    http_fields_remove(fields, "Content-Length");
    reception->is_doubtful = true;
    return true;
}

void http_forbid_storing(struct http_fields *fields)
{
    http_fields_remove(fields, "Cache-Control");
    http_fields_borrow(fields, "Cache-Control", "no-store");
}
