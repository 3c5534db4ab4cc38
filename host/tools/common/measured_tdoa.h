/* Measured TDOA from a result folder or a user's table, bin by bin. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_MEASURED_TDOA_H
#define GEOTDOA_HOST_TOOLS_COMMON_MEASURED_TDOA_H

#include "host/results/bin_reader.h"

struct measured_tdoa {
    const struct network *network;
    const char *path; /* a result folder, or a table */
    struct utc_span span;
    /* With the hardware delays in. These come from the delay_ns column, so a folder's tdoa/ is
     * read in preference to its averages/; where there is no such column, from the settings. */
    bool raw;
    const struct notes *notes;
    bool *assumed; /* unless NULL, set to whether the settings had to give any of those delays */
};

/* A bin's sd_ns and counts are not to be read. */
struct bin_sink {
    bool (*take)(void *context, const struct bin *bin, struct error *error);
    void *context;
};

/* In order of time. Fails if there is no bin. */
bool measured_tdoa_visit(const struct measured_tdoa *input, const struct bin_sink *sink,
                         struct error *error);
/* Whole days that hold all the bins. */
bool measured_tdoa_days(const struct measured_tdoa *input, struct utc_span *days,
                        struct error *error);

#endif
