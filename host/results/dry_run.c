#include "host/results/dry_run.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "core/time/utc.h"

bool dry_run_add(struct dry_run *dry_run, struct dry_run_item item, struct error *error)
{
    if (!ARRAY_RESERVE(dry_run->items, dry_run->capacity, dry_run->count + 1, error))
        return false;
    item.why = text_copy(item.why, error);
    if (item.why)
        dry_run->items[dry_run->count++] = item;
    return item.why != NULL;
}

void dry_run_release(struct dry_run *dry_run)
{
    for (size_t i = 0; i < dry_run->count; i++)
        free(dry_run->items[i].why);
    free(dry_run->items);
    *dry_run = (struct dry_run){0};
}

bool dry_run_holds(const struct dry_run *dry_run, const char *result, int32_t day)
{
    for (size_t i = 0; dry_run && i < dry_run->count; i++) {
        const struct dry_run_item *item = &dry_run->items[i];
        if ((day == NO_DAY || item->day == day) && strcmp(item->result, result) == 0)
            return true;
    }
    return false;
}

bool dry_run_days(const struct dry_run *dry_run, const char *result, int32_t first, int32_t last,
                  struct day_set *days, struct error *error)
{
    for (size_t i = 0; dry_run && i < dry_run->count; i++) {
        const struct dry_run_item *item = &dry_run->items[i];
        if (item->day >= first && item->day <= last && strcmp(item->result, result) == 0 &&
            !day_set_add(days, item->day, error))
            return false;
    }
    return true;
}

static bool continues(const struct dry_run_item *item, const struct dry_run_item *next)
{
    return item->day != NO_DAY && next->day == item->day + 1 &&
           strcmp(item->stage, next->stage) == 0 && strcmp(item->why, next->why) == 0;
}

void dry_run_print(const struct dry_run *dry_run, FILE *stream)
{
    if (dry_run->count == 0)
        fputs("nothing to do: all is up to date\n", stream);
    for (size_t first = 0, last = 0; first < dry_run->count; first = ++last) {
        const struct dry_run_item *item = &dry_run->items[first];
        while (last + 1 < dry_run->count &&
               continues(&dry_run->items[last], &dry_run->items[last + 1]))
            last++;
        fprintf(stream, "%s %s", item->stage,
                item->day == NO_DAY ? item->result : utc_format_day(item->day).text);
        if (last > first)
            fprintf(stream, " to %s (%zu days)", utc_format_day(dry_run->items[last].day).text,
                    last - first + 1);
        fprintf(stream, ": %s\n", item->why);
    }
}
