/* Which of a fleet's satellites a call is for. */
#ifndef GEOTDOA_HOST_CLI_CHOICE_H
#define GEOTDOA_HOST_CLI_CHOICE_H

#include "host/cli/command.h"

/* Sets network->chosen by --satellite, which then leaves the arguments, or by a -o that ends in
 * satellites/NAME, which then becomes the fleet's folder. Without a fleet the option stays, for the
 * commands that choose among an orbit file's satellites with it. */
bool choice_make(struct call *call, struct arguments *arguments, struct network *network,
                 struct error *error);
/* For a command that prints prose: in a fleet, which satellite it is about. */
void choice_print_heading(const struct call *call);

#endif
