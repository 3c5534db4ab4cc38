/* A program's man pages and bash completion, written at build time from what makes its --help. */
#ifndef GEOTDOA_PACKAGING_MANUAL_H
#define GEOTDOA_PACKAGING_MANUAL_H

#include <stdio.h>

#include "core/cli/arguments.h"

/* A program, or one of its commands. */
struct topic {
    const char *name, *summary, *description, *example;
    struct arguments arguments;
    const char *const *kinds; /* as in struct command */
};

struct manual {
    struct topic program;
    const struct topic *commands;
    size_t command_count;
};

/* The page of `command`, or of the program for NULL. */
void page_write(const struct manual *manual, const struct topic *command, FILE *stream);
void completion_write(const struct manual *manual, FILE *stream);

/* A generator's main: fills man1/ and completions/ in the folder that `words` names. */
int manual_main(const struct manual *manual, int count, char *words[]);

#endif
