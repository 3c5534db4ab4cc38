/* Any orbit that a user can name: a file, or a folder of results. */
#ifndef GEOTDOA_HOST_RESULTS_SOURCE_H
#define GEOTDOA_HOST_RESULTS_SOURCE_H

#include "od/source/source.h"

/* As source_open, but `path` may also be a result folder, or its orbits/. Each day is then read
 * from its own OEM; a day without one is propagated from the nearest OPM, with a warning. */
struct source *results_source_open(const char *path, const struct source_request *request,
                                   struct error *error);
/* The OEM of one day's fit, over its whole arc. */
struct source *results_source_open_arc(const char *out_dir, const struct earth *earth, int32_t day,
                                       struct error *error);

#endif
