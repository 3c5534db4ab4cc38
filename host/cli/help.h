/* The text of --help. */
#ifndef GEOTDOA_HOST_HELP_H
#define GEOTDOA_HOST_HELP_H

#include "host/cli/command.h"

void help_program(FILE *stream);
void help_command(const struct command *command, FILE *stream);

#endif
