/* What a command takes. */
#ifndef GEOTDOA_HOST_ARGUMENTS_H
#define GEOTDOA_HOST_ARGUMENTS_H

#include "host/cli/command.h"

/* Prepares for the command's operand, its own options and those of its traits. */
void command_arguments(struct arguments *arguments, const struct command *command);

#endif
