/* What is known of the Earth's rotation: leap seconds, UT1 and the pole. */
#ifndef GEOTDOA_OD_EARTH_H
#define GEOTDOA_OD_EARTH_H

#include "core/base/notes.h"
#include "od/earth/timescale.h"

/* In place of a path: a fixed pole and UT1 = UTC, exactly, as in a simulated world. */
#define EARTH_NO_EOP "none"

struct earth_orientation {
    double ut1_minus_tai_s;
    double pole_x_rad, pole_y_rad;
    double ut1_sigma_s, pole_sigma_rad; /* 0 where the IERS has measured them */
};

enum earth_origin { EARTH_BUILT_IN, EARTH_GIVEN, EARTH_UNORIENTED };

/* `eop_path` is a file for eop_file_read, which overrides the built-in table on its days; or NULL
 * for that table alone; or EARTH_NO_EOP. The result never changes, so threads may share it. */
struct earth *earth_create(const char *eop_path, struct error *error);
/* The same from the rows of such a file, which are left changed. `name` is for messages. */
struct eop_row;
struct earth *earth_create_from_rows(const char *name, struct eop_row *rows, size_t count,
                                     struct error *error);
void earth_destroy(struct earth **earth);

enum earth_origin earth_origin(const struct earth *earth);
struct sky_memory *earth_sky_memory(const struct earth *earth);
struct tai earth_tai(const struct earth *earth, struct utc time);
struct utc earth_utc(const struct earth *earth, struct tai time);

/* Continuous at all times, also across leap seconds and where a table ends. Unless the Earth is
 * unoriented, it is linear between UTC midnights. */
struct earth_orientation earth_orientation_at(const struct earth *earth, struct tai time);
/* Fails if the file contradicts itself on a day that `until`, or an earlier time, depends on. */
bool earth_check(const struct earth *earth, struct tai until, struct error *error);
/* Warns, with what it costs, unless the file, or without one the built-in table, covers `span`.
 * Also tells of rows that the file lost. `remedy` says how to name a file. */
void earth_warn_uncovered(const struct earth *earth, struct utc_span span, const char *remedy,
                          const struct notes *notes);

#endif
