/* What crosses the library's boundary: size-tagged structs, checked numbers and errors. */
#ifndef GEOTDOA_HOST_BOUNDARY_H
#define GEOTDOA_HOST_BOUNDARY_H

#include "core/base/error.h"
#include "host/api/geotdoa.h"

/* Whether the argument `name` can be `count` structs of `size` bytes, of which the first `tagged`
 * have their size set. The macros take the argument itself. */
bool boundary_check(const char *name, const void *structs, size_t size, size_t count, size_t tagged,
                    struct error *error);
#define BOUNDARY_INPUT(structs, count, error)                                                      \
    boundary_check(#structs, structs, sizeof *(structs), count, count, error)
#define BOUNDARY_OUTPUT(structs, count, error)                                                     \
    boundary_check(#structs, structs, sizeof *(structs), count, 1, error)

/* Refuses NaN too. */
bool boundary_within(const char *name, double value, double least, double most,
                     struct error *error);

enum geotdoa_status boundary_status(bool done, const struct error *error,
                                    struct geotdoa_error *theirs);

#endif
