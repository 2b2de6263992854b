/* A file or pipe as bytes or as lines, in constant memory, gzipped or not, in any Unicode form. */
#ifndef LOADGEN_WORKLOAD_TRACE_INPUT_H
#define LOADGEN_WORKLOAD_TRACE_INPUT_H

#include "lib/base/buffer.h"

#include <stdio.h>

#define INPUT_MAX_LINE (256 * 1024)

struct input {
    FILE *file;
    struct gzip *gzip; /* NULL unless the file is compressed */
    const char *error; /* of a read that failed */
    bool has_ended;
    bool is_cut_short;   /* the file ended within gzip data */
    bool lacks_line_end; /* of the line last read */
    size_t at, end;
    unsigned unit_size; /* 1, or 2 for UTF-16 and 4 for UTF-32; 0 until detected */
    bool is_big_endian, after_carriage_return;
    uint64_t line_number;
    uint8_t block[64 * 1024];
    char line[INPUT_MAX_LINE + 4];
};

/* The file stays the caller's to close. */
void input_begin(struct input *input, FILE *file);
void input_end(struct input *input);
/* Tries to have `wanted` bytes from `block + at`, and returns how many are there. */
size_t input_fill(struct input *input, size_t wanted);
/* At the start: settles the encoding and skips its mark. False, skipping nothing, if not text. */
bool input_detect_text(struct input *input);
/* The next line without its end, which the caller may change. NULL at the end. A line that is no
 * text adds a cause. */
char *input_line(struct input *input, struct buffer *why);

#endif
