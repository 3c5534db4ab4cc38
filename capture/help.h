/* What geotdoa-capture takes and says of itself, for its parsing, its --help and its manual. */
#ifndef GEOTDOA_CAPTURE_HELP_H
#define GEOTDOA_CAPTURE_HELP_H

#include "core/cli/arguments.h"

#define PROGRAM "geotdoa-capture"
#define HELP_DESCRIPTION                                                                           \
    "Takes a frame from the station's receiver at each GPS pulse, and sends it to `geotdoa "       \
    "serve`, until SIGTERM. With source = replay it sends the station's archive instead, and "     \
    "ends when all is acknowledged."
#define HELP_EXAMPLE                                                                               \
    PROGRAM " network.ini --station rivne --check\n" PROGRAM                                       \
            " network.ini --station rivne --spool /var/spool/geotdoa"

void capture_arguments(struct arguments *arguments);

#endif
