#include "host/results/dry_run.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "core/time/utc.h"

bool agenda_add(struct agenda *agenda, struct agenda_item item, struct error *error)
{
    if (!ARRAY_RESERVE(agenda->items, agenda->capacity, agenda->count + 1, error))
        return false;
    item.why = text_copy(item.why, error);
    if (item.why)
        agenda->items[agenda->count++] = item;
    return item.why != NULL;
}

void agenda_release(struct agenda *agenda)
{
    for (size_t i = 0; i < agenda->count; i++)
        free(agenda->items[i].why);
    free(agenda->items);
    *agenda = (struct agenda){0};
}

bool agenda_holds(const struct agenda *agenda, const char *result, int32_t day)
{
    for (size_t i = 0; agenda && i < agenda->count; i++) {
        const struct agenda_item *item = &agenda->items[i];
        if ((day == NO_DAY || item->day == day) && strcmp(item->result, result) == 0)
            return true;
    }
    return false;
}

bool agenda_days(const struct agenda *agenda, const char *result, int32_t first, int32_t last,
                 struct day_set *days, struct error *error)
{
    for (size_t i = 0; agenda && i < agenda->count; i++) {
        const struct agenda_item *item = &agenda->items[i];
        if (item->day >= first && item->day <= last && strcmp(item->result, result) == 0 &&
            !day_set_add(days, item->day, error))
            return false;
    }
    return true;
}

static bool continues(const struct agenda_item *item, const struct agenda_item *next)
{
    return item->day != NO_DAY && next->day == item->day + 1 &&
           strcmp(item->stage, next->stage) == 0 && strcmp(item->why, next->why) == 0;
}

void agenda_print(const struct agenda *agenda, FILE *stream)
{
    if (agenda->count == 0)
        fputs("nothing to do: all is up to date\n", stream);
    for (size_t first = 0, last = 0; first < agenda->count; first = ++last) {
        const struct agenda_item *item = &agenda->items[first];
        while (last + 1 < agenda->count &&
               continues(&agenda->items[last], &agenda->items[last + 1]))
            last++;
        fprintf(stream, "%s %s", item->stage,
                item->day == NO_DAY ? item->result : utc_format_day(item->day).text);
        if (last > first)
            fprintf(stream, " to %s (%zu days)", utc_format_day(agenda->items[last].day).text,
                    last - first + 1);
        fprintf(stream, ": %s\n", item->why);
    }
}
