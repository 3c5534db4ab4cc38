/* SGP4 elements with the satellite that they are for, as a TLE or an OMM holds them. */
#ifndef GEOTDOA_OD_FORMATS_ELEMENT_SET_H
#define GEOTDOA_OD_FORMATS_ELEMENT_SET_H

#include "od/formats/identity.h"
#include "od/sgp4/sgp4.h"

struct element_set {
    struct sgp4_elements elements;
    struct identity identity;
};

struct element_sets {
    struct element_set *sets; /* to free() */
    size_t count, capacity;
};

/* Fails, naming the element, if one is out of its range. */
bool element_sets_add(struct element_sets *list, const struct element_set *set,
                      struct error *error);
/* Keeps one satellite's sets, rising in epoch; of those with one epoch, the last. `satellite` is a
 * number, name or designator, or NULL if the list must be of one satellite. */
bool element_sets_choose(struct element_sets *list, const char *satellite, struct error *error);

/* Fails unless the ephemeris type of a TLE or an OMM is that of SGP4. */
bool element_set_check_type(const char *type, struct error *error);

#endif
