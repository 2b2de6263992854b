/* Flags that each take a list of values, and the combinations that the lists make. */
#ifndef LOADGEN_OPTIONS_SWEEP_H
#define LOADGEN_OPTIONS_SWEEP_H

#include "config/layer.h"

#define SWEEP_MAX_COMBINATIONS 4096

/* The values stay text, because what they mean may depend on one another. */
struct sweep {
    struct option_table table; /* reads flags into `lists` */
    struct option_row rows[LAYER_MAX_ROWS];
    struct option_type types[LAYER_MAX_ROWS];
    struct text_list OPTION_LIST_OF(char *) lists[LAYER_MAX_ROWS];
    /* Where only a flag's last use counts, that is read into `texts` first. */
    struct option_table text_table;
    struct option_row text_rows[LAYER_MAX_ROWS];
    char *texts[LAYER_MAX_ROWS];
};

/* Takes the rows of every program. `table` may be NULL for none. */
struct sweep *sweep_create(const struct option_table *table);
void sweep_destroy(struct sweep *sweep);

struct layer sweep_layer(struct sweep *sweep, bool last_list_wins);
/* Once that has been read. "all" becomes every choice of its row in the table it was made from. */
bool sweep_expand(struct sweep *sweep, const struct option_table *table, struct buffer *why);
/* Anything above SWEEP_MAX_COMBINATIONS means too many. */
size_t sweep_count(const struct sweep *sweep);
/*
 * What was typed for a row, or NULL. From one combination to the next, the last row varies first.
 */
const char *sweep_value(const struct sweep *sweep, size_t combination, size_t row);

#endif
