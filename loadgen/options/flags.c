#include "loadgen/options/flags.h"

#include "config/help.h"
#include "config/values.h"
#include "lib/base/log.h"

#include <stdio.h>
#include <stdlib.h>

struct questions {
    boolean_value help, version;
};

/* clang-format off */
static const struct option_row question_rows[] = {
    OPTION_ROW(struct questions, help, boolean, .help = "Print this text and exit.")
    OPTION_ROW(struct questions, version, boolean, .help = "Print the version and exit.")
};
/* clang-format on */
static const struct option_table question_table = {question_rows, COUNT_OF(question_rows), 0};

int flags_print_version(void)
{
    return puts(LOADGEN_NAME " " WLANCACHE_VERSION) < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static int print_help(const struct subcommand *subcommand)
{
    struct buffer text = {0};
    help_add_flags(&subcommand->flags, &text);
    help_add_flags(&question_table, &text);
    if (subcommand->swept)
        subcommand->add_swept_help(&text);
    int written = printf("Usage: " LOADGEN_NAME " %s [FLAG]...\n%s\n\n%s", subcommand->name,
                         subcommand->summary, buffer_text(&text));
    buffer_free(&text);
    return written < 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

int flags_run(const struct subcommand *subcommand, int argc, char **argv)
{
    void *values = xcalloc(1, subcommand->values_size);
    struct questions asked = {0};
    struct sweep *sweep = sweep_create(subcommand->swept);
    struct layer layers[] = {{.table = &subcommand->flags, .values = values},
                             sweep_layer(sweep, subcommand->last_list_wins),
                             {.table = &question_table, .values = &asked}};
    struct buffer why = {0};
    int status = EXIT_BAD_USAGE;
    if (!options_init(&subcommand->flags, values, &why) ||
        !layers_read_flags(layers, COUNT_OF(layers), argc, argv, &why) ||
        !sweep_expand(sweep, subcommand->swept, &why))
        log_error("%s", buffer_text(&why));
    else if (asked.help)
        status = print_help(subcommand);
    else if (asked.version)
        status = flags_print_version();
    else if (subcommand->swept)
        status = subcommand->run_swept(values, sweep);
    else
        status = subcommand->run(&layers[0]);
    sweep_destroy(sweep);
    buffer_free(&why);
    options_free(&subcommand->flags, values);
    free(values);
    return status;
}
