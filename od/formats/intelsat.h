/* Intelsat's public ephemerides: Earth-fixed positions in UTC. */
#ifndef GEOTDOA_OD_FORMATS_INTELSAT_H
#define GEOTDOA_OD_FORMATS_INTELSAT_H

#include "od/formats/state_file.h"

/* Whether `text` is the line that opens such a file. */
bool intelsat_is_opening(const char *text);

state_file_reader intelsat_read;

#endif
