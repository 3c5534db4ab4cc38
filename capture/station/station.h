/* The things that geotdoa-capture can be asked to do. */
#ifndef GEOTDOA_CAPTURE_STATION_H
#define GEOTDOA_CAPTURE_STATION_H

#include "capture/source/source.h"

/* Captures and sends until it is asked to stop, or until all of a replay is acknowledged. */
bool station_run(const struct source_options *options, const char *spool_dir, struct error *error);
/* Writes what one frame shows of the receiver, and fails if anything is wrong. */
bool station_check(const struct source_options *options, FILE *stream, struct error *error);
/* Tries a scope's trigger settings, and writes the first that give one trigger a second. */
bool station_sweep(const struct source_options *options, FILE *stream, struct error *error);

#endif
