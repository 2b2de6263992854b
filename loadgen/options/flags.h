/* A subcommand is a table of flags and a function that gets their values. */
#ifndef LOADGEN_OPTIONS_FLAGS_H
#define LOADGEN_OPTIONS_FLAGS_H

#include "config/layer.h"
#include "loadgen/options/sweep.h"

#define LOADGEN_NAME "wlancache-loadgen"
#define EXIT_BAD_USAGE 2

struct subcommand {
    const char *name, *summary;
    struct option_table flags;
    size_t values_size; /* of the struct that the rows describe */
    int (*run)(const struct layer *parsed);

    /* In place of `run`, for a command with more flags that each take a list. */
    const struct option_table *swept;
    bool last_list_wins; /* a flag that is repeated replaces its list, and does not add to it */
    void (*add_swept_help)(struct buffer *out);
    int (*run_swept)(const void *values, const struct sweep *sweep);
};

/* Reads argv[1] onwards, and runs the subcommand or answers --help. Returns the exit code. */
int flags_run(const struct subcommand *subcommand, int argc, char **argv);
int flags_print_version(void);

#endif
