/* What crosses the library's boundary: size-tagged structs, checked numbers and errors. */
#ifndef GEOTDOA_HOST_BOUNDARY_H
#define GEOTDOA_HOST_BOUNDARY_H

#include "core/base/error.h"
#include "host/api/geotdoa.h"

/* The size of a struct whose last field is `last`. */
#define SIZE_THROUGH(type, last) (offsetof(type, last) + sizeof(((type *)NULL)->last))

struct layout {
    const char *name;  /* of the argument */
    size_t first_size; /* in the struct's first release; never to change */
    size_t size;       /* now */
};

/* The caller's `count` structs in this version's layout, to free(). Fields that the caller's
 * version lacks are zero, and those that this one lacks must be. */
void *boundary_take(const struct layout *layout, const void *theirs, size_t count,
                    struct error *error);
/* Whether `theirs` can take `count` results. */
bool boundary_can_give(const struct layout *layout, const void *theirs, size_t count,
                       struct error *error);
/* After that check: sets the caller's struct `index`, with zero in fields that are unknown here. */
void boundary_give(const struct layout *layout, const void *ours, void *theirs, size_t index);

/* Refuses NaN too. */
bool boundary_within(const char *name, double value, double least, double most,
                     struct error *error);

enum geotdoa_status boundary_status(bool done, const struct error *error,
                                    struct geotdoa_error *theirs);

#endif
