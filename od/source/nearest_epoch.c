#include "od/source/nearest_epoch.h"

#include <math.h>
#include <string.h>

static double age_s(const struct epoch_list *list, size_t index, struct utc time)
{
    struct utc epoch;
    memcpy(&epoch, (const char *)list->first + index * list->stride, sizeof epoch);
    return utc_difference_s(time, epoch);
}

size_t nearest_epoch(struct epoch_list *list, struct utc time)
{
    size_t low = 0, high = list->count - 1;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (age_s(list, middle, time) + age_s(list, middle + 1, time) < 0)
            high = middle;
        else
            low = middle + 1;
    }
    double days = fabs(age_s(list, low, time)) / UTC_DAY_S;
    if (days > list->stale_days && !list->warned) {
        note(list->notes, NOTE_WARNING,
             "%s: its nearest epoch is %.1f days from %s, so the orbit may be far off", list->path,
             days, utc_format(time, 0).text);
        list->warned = true;
    }
    return low;
}
