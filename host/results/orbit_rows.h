/* orbits.csv, read: a row for each day that has an orbit. */
#ifndef GEOTDOA_HOST_RESULTS_ORBIT_ROWS_H
#define GEOTDOA_HOST_RESULTS_ORBIT_ROWS_H

#include "host/results/job.h"

struct orbit_rows {
    struct orbit_row {
        struct utc epoch;
        bool good;
        double state[6], sigma_rtn_m[3]; /* EME2000; 0 unless they are asked for */
    } * all; /* rising; to free(), even after a failure, which leaves those before the fault */
    size_t count, capacity;
};

/* Those of the days that meet `span`. It is an error if there is none. */
bool orbit_rows_read(const char *out_dir, struct utc_span span, bool with_numbers,
                     struct orbit_rows *rows, struct error *error);

#endif
