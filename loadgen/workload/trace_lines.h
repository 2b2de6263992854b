/* The lines of the text formats. */
#ifndef LOADGEN_WORKLOAD_TRACE_LINES_H
#define LOADGEN_WORKLOAD_TRACE_LINES_H

#include "loadgen/workload/trace.h"
#include "loadgen/workload/trace_time.h"

enum csv_column {
    CSV_TIME,
    CSV_OBJECT,
    CSV_SIZE,
    CSV_CLIENT,
    CSV_METHOD,
    CSV_STATUS,
    CSV_DATE,
    CSV_HOST,
    CSV_SCHEME,
    CSV_COLUMN_COUNT
};

struct csv_layout {
    char delimiter;
    size_t place[CSV_COLUMN_COUNT]; /* from 1; 0 for a column that is not there */
    size_t width;
};

/* What the lines of one file share. */
struct lines {
    struct csv_layout layout;
    struct dates dates;
    size_t fields; /* grows with the fields of the line last read, so that a cut one shows */
};

/* Cuts up its line, and on failure adds the cause. */
typedef bool line_reader(char *line, struct lines *lines, struct trace_record *record,
                         struct buffer *why);
line_reader squid_read_line, common_read_line, csv_read_line;
/* Time, id and size between blanks. */
line_reader plain_read_line;

bool squid_recognize(const char *line);
bool common_recognize(const char *line);
/* If the line is a header, sets the layout and returns the reader of the rows; otherwise NULL. */
line_reader *csv_read_header(const char *line, struct csv_layout *layout);
/* The same for a first row of time, id and size. */
line_reader *csv_recognize_bare(const char *line, struct lines *lines);

#endif
