/* SP3 precise orbits, versions a to d. */
#ifndef GEOTDOA_OD_FORMATS_SP3_H
#define GEOTDOA_OD_FORMATS_SP3_H

#include "od/formats/state_file.h"

/* Whether `text` is the line that opens such a file. */
bool sp3_is_opening(const char *text);

/* The satellite is named such as C01. Gaps and manoeuvres part the segments. */
state_file_reader sp3_read;

#endif
