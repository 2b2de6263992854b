#include "config/help.h"

#include <string.h>

#define WIDTH 80
#define INDENT "      "

static void add_wrapped(struct buffer *out, const char *text)
{
    size_t column = 0;
    while (*text) {
        size_t length = strcspn(text, " ");
        if (column + 1 + length > WIDTH) {
            buffer_add_text(out, "\n");
            column = 0;
        }
        const char *gap = column ? " " : INDENT;
        buffer_add_text(out, gap);
        buffer_add(out, text, length);
        column += strlen(gap) + length;
        text += length + strspn(text + length, " ");
    }
    buffer_add_text(out, "\n");
}

/* Adds the bounds or choices between `before` and `after`, or nothing if the row has none. */
static void add_range(struct buffer *out, const struct option_row *row, const char *before,
                      const char *after)
{
    struct buffer range = {0};
    if (row->type->describe)
        row->type->describe(row, &range);
    if (range.length)
        buffer_printf(out, "%s%s%s", before, range.data, after);
    buffer_free(&range);
}

void help_add_flags(const struct option_table *table, struct buffer *out)
{
    for (const struct option_row *row = NULL; (row = options_next(table, row));) {
        buffer_add_text(out, "  ");
        add_flag(out, row->name);
        if (row->type->placeholder)
            buffer_printf(out, " %s", row->type->placeholder);
        buffer_add_text(out, row->is_list ? " (repeatable)\n" : "\n");

        const char *initial = option_initial(table, row);
        initial = initial ? initial : row->computed;
        struct buffer text = {0};
        buffer_add_text(&text, row->help);
        add_range(&text, row, " Takes ", ".");
        if (initial)
            buffer_printf(&text, " Default: %s", initial);
        add_wrapped(out, buffer_text(&text));
        buffer_free(&text);
    }
}

void help_add_reference(const struct option_table *table, struct buffer *out)
{
    buffer_add_text(out, "| Option | Value | Default | A change needs | Meaning |\n"
                         "|---|---|---|---|---|\n");
    for (const struct option_row *row = NULL; (row = options_next(table, row));) {
        buffer_printf(out, "| `%s` | %s`%s`", row->name, row->is_list ? "list of " : "",
                      row->type->placeholder ? row->type->placeholder : "BOOLEAN");
        add_range(out, row, ": ", "");
        if (option_initial(table, row))
            buffer_printf(out, " | `%s`", option_initial(table, row));
        else
            buffer_printf(out, " | %s", row->computed ? row->computed : "none");
        buffer_printf(out, " | %s | %s |\n", row->needs_restart ? "restart" : "reload", row->help);
    }
}
