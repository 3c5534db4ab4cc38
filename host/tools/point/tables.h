/* The tables that `point` prints. The caller checks the stream. */
#ifndef GEOTDOA_HOST_POINT_TABLES_H
#define GEOTDOA_HOST_POINT_TABLES_H

#include <stdio.h>

#include "host/tools/common/time_steps.h"
#include "od/point/passes.h"

#define POINT_HEADER "time,azimuth_deg,elevation_deg,range_m,range_rate_m_s\n"

void point_print_look(FILE *stream, const struct look *look);
/* Leaves out the rows below `mask_deg`. */
bool point_print_looks(FILE *stream, struct observer *observer, const struct time_steps *times,
                       double mask_deg, struct error *error);
void point_print_passes(FILE *stream, const struct passes *passes);

#endif
