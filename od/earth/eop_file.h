/* The IERS's tables of Earth orientation parameters. */
#ifndef GEOTDOA_OD_EOP_FILE_H
#define GEOTDOA_OD_EOP_FILE_H

#include "core/base/error.h"
#include "core/time/utc.h"

struct eop_row {
    struct utc time;
    double ut1_minus_utc_s;
    double pole_x_rad, pole_y_rad;
};

/* The Bulletin A values of a finals2000A file, predictions included, or those of a C04 file of
 * either layout: at least two rows, rising in time, to free(). */
bool eop_file_read(const char *path, struct eop_row **rows, size_t *count, struct error *error);

#endif
