/* A TDM as rows of delays between the network's stations. */
#ifndef GEOTDOA_HOST_RESULTS_TDM_ROWS_H
#define GEOTDOA_HOST_RESULTS_TDM_ROWS_H

#include "core/settings/network.h"
#include "od/formats/tdm.h"
#include "od/network/reduce.h"

enum { TDM_NAME_SIZE = 256 };

struct tdm_rows {
    /* Called for each measurement, in the file's order. `satellite` is as table_satellite gives it,
     * and `frequency_hz` is 0 if the segment does not say. */
    bool (*take)(void *context, int satellite, double frequency_hz, struct utc time,
                 struct baseline_delay delay, struct error *error);
    void *context;
    /* Set by reading: */
    struct tdm_summary summary;
    char stranger[TDM_NAME_SIZE];         /* a satellite that the fleet lacks, or empty */
    double least_guess_ns, most_guess_ns; /* of the sigmas that the file lacks; 0 if none */
};

bool tdm_rows_read(const char *path, const struct network *network, struct tdm_rows *rows,
                   struct error *error);
/* Says what was assumed, taken out and passed over, if anything was. */
void tdm_rows_tell(const struct tdm_rows *rows, const struct notes *notes);

#endif
