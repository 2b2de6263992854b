#include "loadgen/report/output.h"

#include "loadgen/options/types.h"
#include "loadgen/report/picture.h"

#include <errno.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define PROGRESS_MS 200
#define ERASE_LINE "\r\033[K"

void output_add_setting(struct report *report, const struct option_row *row, const void *values,
                        const char *text)
{
    const void *value = (const char *)values + row->offset;
    const char *point = text ? strchr(text, '.') : NULL;
    if (row->type == &option_name)
        report_text(report, row->name, *(const name_value *)value);
    else if (row->type == &option_choice)
        report_text(report, row->name, row->choice(*(const choice_value *)value));
    else if (row->type == &option_count)
        report_number(report, row->name, (double)*(const count_value *)value, 0);
    else if (row->type == &option_decimal)
        report_number(report, row->name, *(const decimal_value *)value,
                      point ? (int)MIN_OF(strlen(point + 1), 15) : 0);
    else
        report_text(report, row->name, text);
}

bool output_check(const struct output *output, struct buffer *why)
{
    return !output->report || picture_check_path(output->report, why);
}

bool output_write(const struct output *output, const struct report *report, const char *subject,
                  struct buffer *why)
{
    if (!report_write(report, (enum report_format)output->format, stdout)) {
        buffer_printf(why, "cannot write the results: %s", strerror(errno));
        return false;
    }
    return !output->report || picture_write(report, output->report, subject, why);
}

static bool is_showing_progress;

void output_show_progress(const char *format, ...)
{
    static int64_t due_ms;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t now_ms = (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
    if (now_ms < due_ms)
        return;
    due_ms = now_ms + PROGRESS_MS;
    if (!isatty(STDERR_FILENO))
        return;
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    (void)fprintf(stderr, ERASE_LINE "%s", buffer_text(&line));
    buffer_free(&line);
    is_showing_progress = true;
}

void output_end_progress(void)
{
    if (is_showing_progress)
        (void)fputs(ERASE_LINE, stderr);
    is_showing_progress = false;
}
