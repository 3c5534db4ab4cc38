/* state/correlate/DATE.ini: the runs that made a day's TDOA table. docs/tables.md has its form. */
#ifndef GEOTDOA_HOST_CORRELATE_PROVENANCE_H
#define GEOTDOA_HOST_CORRELATE_PROVENANCE_H

#include "core/file/whole_file.h"
#include "host/pipeline/job.h"

/* The day's record with a run over seconds `first` to `last` added, and without the runs that this
 * one wholly replaces. The caller holds the day's lock, and commits and destroys the file. */
struct whole_file *provenance_prepare(const struct job *job, const char *device, int32_t day,
                                      int32_t first, int32_t last, struct error *error);
/* False if no run has met a usable frame of the day. */
bool provenance_may_exist(const struct job *job, int32_t day);

#endif
