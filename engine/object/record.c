#include "engine/object/record.h"

#include "engine/object/key.h"
#include "lib/base/codec.h"

#include <stdlib.h>

#define URL_OFFSET 67

void record_encode(struct buffer *out, const struct record *record)
{
    encode_number(out, record->version, 8);
    encode_number(out, record->length, 8);
    buffer_add(out, record->server.bytes, sizeof record->server.bytes);
    encode_number(out, record->received.boot, 8);
    encode_number(out, record->received.now_ms, 8);
    encode_number(out, (uint64_t)record->received.wall_ms, 8);
    encode_number(out, record->initial_age_ms, 8);
    encode_number(out, (uint64_t)record->response.status, 2);
    encode_number(out, (uint64_t)record->response.minor_version, 1);
    encode_text(out, record->url);
    encode_text(out, record->selector);
    const struct http_fields *fields = &record->response.fields;
    for (size_t i = 0; i < fields->count; i++) {
        encode_text(out, fields->items[i].name);
        encode_text(out, fields->items[i].value);
    }
}

bool record_decode(const void *data, size_t length, struct record *record)
{
    struct decoder in = decoder_of(data, length);
    record->version = decode_number(&in, 8);
    record->length = decode_number(&in, 8);
    decode_bytes(&in, record->server.bytes, sizeof record->server.bytes);
    record->received.boot = decode_number(&in, 8);
    record->received.now_ms = decode_number(&in, 8);
    record->received.wall_ms = (int64_t)decode_number(&in, 8);
    record->initial_age_ms = decode_number(&in, 8);
    record->response.status = (int)decode_number(&in, 2);
    record->response.minor_version = (int)decode_number(&in, 1);
    record->url = xstrdup(decode_text(&in));
    record->selector = xstrdup(decode_text(&in));
    while (in.left && !in.failed) {
        const char *name = decode_text(&in);
        http_fields_add(&record->response.fields, name, decode_text(&in));
    }
    return !in.failed && record->response.status >= 200 && record->response.status <= 999;
}

const char *record_url(const void *data, size_t length)
{
    struct decoder in = decoder_of(data, length);
    uint8_t numbers[URL_OFFSET];
    decode_bytes(&in, numbers, sizeof numbers);
    return decode_text(&in);
}

void record_free(struct record *record)
{
    free(record->url);
    free(record->selector);
    http_fields_free(&record->response.fields);
}

void slice_row_encode(struct buffer *out, const struct slice_row *row)
{
    encode_number(out, row->version, 8);
    encode_number(out, row->holder, 8);
    encode_number(out, row->length, 4);
    buffer_add(out, row->digest, sizeof row->digest);
    if (!row->is_fragment && name_equal(&row->name, &(struct name){0}))
        return;
    buffer_add(out, row->name.bytes, NAME_SIZE);
    encode_number(out, row->is_sealed, 1);
    if (row->is_fragment)
        encode_number(out, row->start, 8);
}

bool slice_row_decode(const void *data, size_t length, struct slice_row *row)
{
    struct decoder in = decoder_of(data, length);
    row->version = decode_number(&in, 8);
    row->holder = decode_number(&in, 8);
    row->length = (uint32_t)decode_number(&in, 4);
    decode_bytes(&in, row->digest, sizeof row->digest);
    row->name = in.left ? decode_name(&in) : (struct name){0};
    row->is_sealed = in.left && decode_number(&in, 1);
    row->is_fragment = in.left > 0;
    row->start = row->is_fragment ? decode_number(&in, 8) : 0;
    return !in.failed && row->length <= SLICE_SIZE;
}
