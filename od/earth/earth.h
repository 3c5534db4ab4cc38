/* What is known of the Earth's rotation: leap seconds, UT1 and the pole. */
#ifndef GEOTDOA_OD_EARTH_H
#define GEOTDOA_OD_EARTH_H

#include "core/base/notes.h"
#include "od/earth/timescale.h"

struct earth_orientation {
    double ut1_minus_tai_s;
    double pole_x_rad, pole_y_rad;
};

/* `eop_path` is an IERS finals2000A or C04 file, or NULL to do without. The result never changes,
 * so threads may share it. */
struct earth *earth_create(const char *eop_path, struct error *error);
void earth_destroy(struct earth **earth);

struct tai earth_tai(const struct earth *earth, struct utc time);
struct utc earth_utc(const struct earth *earth, struct tai time);

/* Continuous at all times, also across leap seconds and where the file ends. */
struct earth_orientation earth_orientation_at(const struct earth *earth, struct tai time);
/* Warns, with what it costs, unless the file covers `span`. `remedy` says how to name a file. */
void earth_warn_uncovered(const struct earth *earth, struct utc_span span, const char *remedy,
                          const struct notes *notes);

#endif
