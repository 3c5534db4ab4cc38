#include "core/time/day_set.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"

size_t day_set_find(const struct day_set *set, int32_t day)
{
    size_t low = 0;
    for (size_t high = set->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (set->days[middle] < day)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool day_set_holds(const struct day_set *set, int32_t day)
{
    size_t at = day_set_find(set, day);
    return at < set->count && set->days[at] == day;
}

bool day_set_add(struct day_set *set, int32_t day, struct error *error)
{
    if (day_set_holds(set, day))
        return true;
    size_t at = day_set_find(set, day);
    if (!ARRAY_RESERVE(set->days, set->capacity, set->count + 1, error))
        return false;
    memmove(set->days + at + 1, set->days + at, (set->count++ - at) * sizeof day);
    set->days[at] = day;
    return true;
}

void day_set_release(struct day_set *set)
{
    free(set->days);
    *set = (struct day_set){0};
}
