/* The International Geomagnetic Reference Field, from its published table of coefficients. */
#ifndef GEOTDOA_OD_IGRF_H
#define GEOTDOA_OD_IGRF_H

#include "core/base/notes.h"
#include "core/time/utc.h"

/* Reads such as igrf14coeffs.txt. For one thread at a time. */
struct igrf *igrf_read(const char *path, const struct notes *notes, struct error *error);
void igrf_destroy(struct igrf **igrf);

/* The year and the part of it that has passed. */
double igrf_year(struct utc time);
/* Fails if the model does not reach `year`, and warns if it must be carried a little past its end.
 * The messages lack the file's name. */
bool igrf_check_year(const struct igrf *igrf, double year, const struct notes *notes,
                     struct error *error);
/* Both vectors are ITRF. */
void igrf_field(struct igrf *igrf, double year, const double position_m[3], double field_nt[3]);

#endif
