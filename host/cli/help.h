/* The text of --help. */
#ifndef GEOTDOA_HOST_HELP_H
#define GEOTDOA_HOST_HELP_H

#include "host/cli/command.h"

#define HELP_PURPOSE                                                                               \
    "geotdoa finds a geostationary satellite's orbit from the times at which its\n"                \
    "signal reaches several stations."
#define HELP_EXAMPLE "geotdoa process network.ini -o results"

/* The commands in the order of the help: the first after NULL, and NULL after the last. */
const struct command *help_command_after(const struct command *last);
/* What the command takes, with the operand as the help spells it. */
void help_arguments(struct arguments *arguments, const struct command *command);

void help_program(FILE *stream);
void help_command(const struct command *command, FILE *stream);

#endif
