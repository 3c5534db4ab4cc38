/* The words of a command line, sorted into options and the operand. */
#ifndef GEOTDOA_HOST_ARGUMENTS_H
#define GEOTDOA_HOST_ARGUMENTS_H

#include "host/cli/command.h"

enum { MOST_OPTIONS = 64 };

#define OPTION_OUT "out" /* also -o */

struct arguments {
    const struct option_help *options[MOST_OPTIONS]; /* all that the command takes */
    const char *values[MOST_OPTIONS];                /* of each; NULL if not given */
    size_t option_count;
    const char *operand;
    const char **overrides; /* every --set */
    size_t override_count;
};

/* Prepares for the command's own options and those of its traits. */
void arguments_init(struct arguments *arguments, const struct command *command);
/* `words` follow the command's name, end with NULL, and are borrowed. */
bool arguments_read(struct arguments *arguments, const struct command *command, char *const words[],
                    struct error *error);
void arguments_release(struct arguments *arguments);

/* What the command's operand is called, or NULL if it takes none. */
const char *command_operand(const struct command *command);

#endif
