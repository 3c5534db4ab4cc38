/* Gravity models in the format of the International Centre for Global Earth Models, 1.0 and 2.0. */
#ifndef GEOTDOA_OD_FORMATS_ICGEM_H
#define GEOTDOA_OD_FORMATS_ICGEM_H

#include "core/base/notes.h"
#include "core/time/utc.h"
#include "od/motion/gravity.h"

/* Degrees above GRAVITY_DEGREE_MAX are passed over. Threads may share the result. */
struct icgem *icgem_read(const char *path, const struct notes *notes, struct error *error);
void icgem_destroy(struct icgem **model);

/* The field at `time`, to free(), without the degrees that an orbit which stays `lowest_m` from the
 * centre cannot feel. Fails if the model gives a term twice for that time, or not at all. */
struct gravity_field *icgem_field(const struct icgem *model, struct utc time, double lowest_m,
                                  struct error *error);

#endif
