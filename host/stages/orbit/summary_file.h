/* A day's summary as a file of state/. It is made again whenever it is missing or damaged. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SUMMARY_FILE_H
#define GEOTDOA_HOST_STAGES_ORBIT_SUMMARY_FILE_H

#include <stdio.h>

#include "od/history/summary.h"

/* The caller checks the stream. */
void summary_file_write(FILE *stream, const struct summary *summary);
/* `summary` is zeroed but for its day and its points' `station_count`; the arrivals get no sites.
 * Unless `whole`, only the first point is read, and no outliers. Release it even after a failure.
 */
bool summary_file_read(const char *path, bool whole, struct summary *summary, struct error *error);

#endif
