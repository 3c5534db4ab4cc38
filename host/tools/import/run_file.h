/* The run file of the Mykolaiv network's own correlator. */
#ifndef GEOTDOA_HOST_IMPORT_RUN_FILE_H
#define GEOTDOA_HOST_IMPORT_RUN_FILE_H

#include "core/base/limits.h"
#include "core/base/notes.h"
#include "core/time/utc.h"

struct run_file {
    int samples, window, offset, interpolation;
    int only; /* the index of the station whose baselines are wanted, or -1 for all */
    struct run_station {
        int id;
        char *root; /* a Windows path */
    } stations[LIMIT_STATIONS];
    size_t station_count;
    bool has_from, has_to;
    struct utc_span span; /* all time, but for the ends that it has */
};

/* Faults are ERROR_USAGE. Release `run` after a failure too. */
bool run_file_read(const char *path, struct run_file *run, const struct notes *notes,
                   struct error *error);
void run_file_release(struct run_file *run);

#endif
