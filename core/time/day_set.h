/* A set of UTC days, rising. */
#ifndef GEOTDOA_CORE_DAY_SET_H
#define GEOTDOA_CORE_DAY_SET_H

#include <stddef.h>
#include <stdint.h>

#include "core/base/error.h"

/* Zeroed, it is empty. */
struct day_set {
    int32_t *days;
    size_t count, capacity;
};

/* The place of the first day that is not before `day`. */
size_t day_set_find(const struct day_set *set, int32_t day);
bool day_set_holds(const struct day_set *set, int32_t day);
bool day_set_add(struct day_set *set, int32_t day, struct error *error);
void day_set_release(struct day_set *set);

#endif
