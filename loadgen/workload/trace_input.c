#include "loadgen/workload/trace_input.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#define BYTE_ORDER_MARK 0xfeff
#define UTF8_MARK "\xef\xbb\xbf"
#define SAMPLE_SIZE 48
#define GZIP_MARK "\x1f\x8b\x08"
/* Adding 16 asks zlib for the gzip wrapper. */
#define GZIP_WINDOW_BITS (MAX_WBITS + 16)

struct gzip {
    z_stream stream;
    uint8_t packed[sizeof((struct input *)0)->block];
};

static size_t read_file(struct input *input, uint8_t *out, size_t room)
{
    size_t length = fread(out, 1, room, input->file);
    if (ferror(input->file))
        input->error = strerror(errno);
    return length;
}

/* Files that were joined are one gzip member each, and zeros may pad the last. */
static size_t read_gzip(struct input *input, uint8_t *out, size_t room)
{
    z_stream *stream = &input->gzip->stream;
    stream->next_out = out;
    stream->avail_out = (uInt)room;
    while (stream->avail_out && !input->error) {
        if (!stream->avail_in) {
            stream->next_in = input->gzip->packed;
            stream->avail_in = (uInt)read_file(input, stream->next_in, sizeof input->gzip->packed);
        }
        if (stream->avail_in && !stream->total_in && !*stream->next_in) {
            stream->next_in++;
            stream->avail_in--;
            continue;
        }
        int status = inflate(stream, Z_NO_FLUSH);
        if (status == Z_BUF_ERROR) {
            input->is_cut_short = stream->total_in > 0;
            break;
        }
        if (status == Z_STREAM_END)
            inflateReset(stream);
        else if (status != Z_OK)
            input->error = "its gzip data is damaged";
    }
    return room - stream->avail_out;
}

size_t input_fill(struct input *input, size_t wanted)
{
    size_t left = input->end - input->at;
    if (left >= wanted || input->has_ended)
        return left;
    memmove(input->block, input->block + input->at, left);
    input->at = 0;
    input->end = left + (input->gzip ? read_gzip : read_file)(input, input->block + left,
                                                              sizeof input->block - left);
    input->has_ended = input->end < sizeof input->block;
    return input->end;
}

void input_begin(struct input *input, FILE *file)
{
    memset(input, 0, offsetof(struct input, block));
    input->file = file;
    size_t mark = strlen(GZIP_MARK);
    if (input_fill(input, mark) < mark || memcmp(input->block, GZIP_MARK, mark) != 0)
        return;
    input->gzip = xcalloc(1, sizeof *input->gzip);
    input->gzip->stream.next_in = memcpy(input->gzip->packed, input->block, input->end);
    input->gzip->stream.avail_in = (uInt)input->end;
    input->end = 0;
    input->has_ended = false;
    if (inflateInit2(&input->gzip->stream, GZIP_WINDOW_BITS) != Z_OK)
        input->error = "zlib cannot start";
}

void input_end(struct input *input)
{
    if (input->gzip)
        inflateEnd(&input->gzip->stream);
    free(input->gzip);
}

static uint32_t unit_at(const struct input *input, size_t at)
{
    uint32_t unit = 0;
    for (unsigned i = 0; i < input->unit_size; i++)
        unit = unit << 8 | input->block[at + (input->is_big_endian ? i : input->unit_size - 1 - i)];
    return unit;
}

/* Without a mark, only ASCII tells the wider encodings from one another and from binary. */
static bool sample_is_text(const struct input *input, size_t length)
{
    bool has_mark = length >= input->unit_size && unit_at(input, 0) == BYTE_ORDER_MARK;
    uint32_t highest = input->unit_size == 1 ? 0xfd : has_mark ? 0x10ffff : '~';
    for (size_t at = 0; at + input->unit_size <= length; at += input->unit_size) {
        uint32_t unit = unit_at(input, at);
        if (unit > highest || unit < '\t')
            return false;
    }
    return true;
}

bool input_detect_text(struct input *input)
{
    size_t length = input_fill(input, SAMPLE_SIZE);
    for (input->unit_size = 1; input->unit_size <= 4; input->unit_size *= 2) {
        for (int order = 0; order < 2; order++) {
            input->is_big_endian = order;
            if (!sample_is_text(input, MIN_OF(length, SAMPLE_SIZE)))
                continue;
            if (length >= input->unit_size && unit_at(input, 0) == BYTE_ORDER_MARK)
                input->at = input->unit_size;
            return true;
        }
    }
    input->unit_size = 1;
    return false;
}

/* Text only serves to tell objects apart, so a wide unit needs no more than bytes of its own. */
static size_t put_unit(const struct input *input, uint32_t unit, char *out)
{
    if (input->unit_size == 1 || unit < 0x80) {
        *out = (char)unit;
        return 1;
    }
    if (unit < 0x800) {
        out[0] = (char)(0xc0 | unit >> 6);
        out[1] = (char)(0x80 | (unit & 0x3f));
        return 2;
    }
    out[0] = (char)(0xe0 | unit >> 12);
    out[1] = (char)(0x80 | (unit >> 6 & 0x3f));
    out[2] = (char)(0x80 | (unit & 0x3f));
    return 3;
}

/* Files that were joined carry a mark at the start of each. */
static char *finish_line(struct input *input, size_t length)
{
    size_t mark = strlen(UTF8_MARK);
    input->line_number++;
    input->line[length] = '\0';
    return input->line + (strncmp(input->line, UTF8_MARK, mark) ? 0 : mark);
}

/* Copies bytes that need no care in one go, short of the block's last. Returns how many. */
static size_t copy_run(struct input *input, size_t length)
{
    const uint8_t *start = input->block + input->at;
    size_t run = MIN_OF(input->end - input->at - 1, (size_t)INPUT_MAX_LINE - length);
    static const char stops[] = {'\n', '\r', '\0'};
    for (size_t i = 0; i < sizeof stops; i++) {
        const uint8_t *stop = memchr(start, stops[i], run);
        run = stop ? (size_t)(stop - start) : run;
    }
    memcpy(input->line + length, start, run);
    input->at += run;
    input->after_carriage_return &= !run;
    return run;
}

char *input_line(struct input *input, struct buffer *why)
{
    size_t length = 0;
    size_t width = input->unit_size;
    while (input->end - input->at >= width || input_fill(input, width) >= width) {
        if (width == 1)
            length += copy_run(input, length);
        uint32_t unit = width == 1 ? input->block[input->at] : unit_at(input, input->at);
        bool ends_a_pair = unit == '\n' && input->after_carriage_return;
        input->at += width;
        input->after_carriage_return = unit == '\r';
        if (ends_a_pair)
            continue;
        if (unit == '\n' || unit == '\r')
            return finish_line(input, length);
        if (unit && length < (size_t)INPUT_MAX_LINE)
            length += put_unit(input, unit, input->line + length);
        else if (!why->length)
            buffer_add_text(why, unit ? "it is longer than 256K" : "it has a NUL byte");
    }
    input->lacks_line_end = true;
    return length || why->length ? finish_line(input, length) : NULL;
}
