#include "loadgen/options/sweep.h"

#include <assert.h>
#include <stdlib.h>

static bool keep_text(const struct option_row *row, const char *text, void *value,
                      struct buffer *why)
{
    (void)row, (void)why;
    *(char **)value = xstrdup(text);
    return true;
}

struct sweep *sweep_create(const struct option_table *table)
{
    struct sweep *sweep = xcalloc(1, sizeof *sweep);
    sweep->table = (struct option_table){sweep->rows, table ? table->count : 0, 0};
    assert(sweep->table.count <= LAYER_MAX_ROWS);
    for (size_t i = 0; table && i < table->count; i++) {
        const struct option_row *row = &table->rows[i];
        sweep->types[i] =
            (struct option_type){sizeof(char *), row->type->placeholder, keep_text, NULL, true};
        sweep->rows[i] = (struct option_row){.name = row->name,
                                             .type = &sweep->types[i],
                                             .offset = i * sizeof *sweep->lists,
                                             .is_list = true,
                                             .needs_items = true};
        sweep->text_rows[i] = (struct option_row){
            .name = row->name, .type = &sweep->types[i], .offset = i * sizeof *sweep->texts};
    }
    sweep->text_table = (struct option_table){sweep->text_rows, sweep->table.count, 0};
    return sweep;
}

void sweep_destroy(struct sweep *sweep)
{
    options_free(&sweep->table, sweep->lists);
    options_free(&sweep->text_table, (void *)sweep->texts);
    free(sweep);
}

struct layer sweep_layer(struct sweep *sweep, bool last_list_wins)
{
    if (last_list_wins)
        return (struct layer){.table = &sweep->text_table, .values = (void *)sweep->texts};
    return (struct layer){.table = &sweep->table, .values = sweep->lists};
}

bool sweep_expand(struct sweep *sweep, const struct option_table *table, struct buffer *why)
{
    for (size_t i = 0; i < sweep->table.count; i++) {
        if (sweep->texts[i] && !option_set(&sweep->rows[i], sweep->lists, sweep->texts[i], why))
            return false;
        bool wants_all = false;
        for (size_t k = 0; table->rows[i].choice && k < sweep->lists[i].count; k++)
            wants_all |= names_equal(sweep->lists[i].items[k], "all");
        if (wants_all)
            option_clear(&sweep->rows[i], sweep->lists);
        for (size_t k = 0; wants_all && table->rows[i].choice(k); k++)
            option_set(&sweep->rows[i], sweep->lists, table->rows[i].choice(k), why);
    }
    if (sweep_count(sweep) > SWEEP_MAX_COMBINATIONS)
        buffer_printf(why, "the lists make more than %d combinations", SWEEP_MAX_COMBINATIONS);
    return !why->length;
}

size_t sweep_count(const struct sweep *sweep)
{
    size_t count = 1;
    for (size_t i = 0; i < sweep->table.count && count <= SWEEP_MAX_COMBINATIONS; i++)
        count *= MAX_OF(sweep->lists[i].count, 1);
    return count;
}

const char *sweep_value(const struct sweep *sweep, size_t combination, size_t row)
{
    for (size_t i = row + 1; i < sweep->table.count; i++)
        combination /= MAX_OF(sweep->lists[i].count, 1);
    const struct text_list *list = &sweep->lists[row];
    return list->count ? list->items[combination % list->count] : NULL;
}
