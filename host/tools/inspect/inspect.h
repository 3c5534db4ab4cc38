/* One second's spectra and correlation peaks as a page, with what they show in words. */
#ifndef GEOTDOA_HOST_TOOLS_INSPECT_INSPECT_H
#define GEOTDOA_HOST_TOOLS_INSPECT_INSPECT_H

#include "host/results/job.h"

/* Writes the page at `path`, and its words to `stream`. Fails if no station has that second. */
bool inspect_second(const struct job *job, struct utc time, const char *path, FILE *stream,
                    struct error *error);

#endif
