/* What a dry run would do, and why. For one thread at a time. */
#ifndef GEOTDOA_HOST_RESULTS_AGENDA_H
#define GEOTDOA_HOST_RESULTS_AGENDA_H

#include <stdio.h>

#include "host/results/job.h"

/* Zeroed, it is empty. */
struct agenda {
    struct agenda_item {
        const char *stage;  /* these two are static texts */
        const char *result; /* the folder of the day's table, or the file */
        int32_t day;
        char *why;
    } * items; /* stage by stage, and in each by day */
    size_t count, capacity;
    bool keeps_notes; /* what is learnt of the files is kept in state/, for the run that follows */
};

/* True for NULL, which is no dry run. */
static inline bool agenda_allows_notes(const struct agenda *agenda)
{
    return !agenda || agenda->keeps_notes;
}

/* Copies `item.why`. */
bool agenda_add(struct agenda *agenda, struct agenda_item item, struct error *error);
void agenda_release(struct agenda *agenda);
/* Whether that result would be made anew; with NO_DAY, on any day. Accepts NULL. */
bool agenda_holds(const struct agenda *agenda, const char *result, int32_t day);
/* Adds the days from `first` to `last` on which it would. Accepts NULL. */
bool agenda_days(const struct agenda *agenda, const char *result, int32_t first, int32_t last,
                 struct day_set *days, struct error *error);
/* A line for each run of days with one reason. */
void agenda_print(const struct agenda *agenda, FILE *stream);

#endif
