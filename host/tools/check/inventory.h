/* An inventory is what a check learns of the archives. Times are ticks: whole UTC seconds since
 * 1970, at 86400 a day. */
#ifndef GEOTDOA_HOST_CHECK_INVENTORY_H
#define GEOTDOA_HOST_CHECK_INVENTORY_H

#include "core/archive/names.h"
#include "host/diagnose/signal_test.h"
#include "host/tools/check/check.h"
#include "host/tools/check/left_out.h"

enum { HOUR_S = 3600, DAY_HOURS = 24 };

struct change {
    size_t station;
    int64_t tick; /* the first of `after` */
    struct setup before, after;
};

/* Seconds that others have and a station lacks, or that the WHOLE_NETWORK lacks. */
struct gap {
    size_t station;
    int64_t first, last;
    int64_t seconds;
};

struct day_count {
    uint32_t seconds, repeated;
};

struct holding {
    struct day_count *days; /* as the inventory's */
    int64_t first, last;
    uint64_t seconds;
    struct setup setup; /* the last */
    char tag[TAG_SIZE];
    struct gap gap; /* the one that is growing */
};

struct inventory {
    const struct job *job;
    const struct check_options *options;
    size_t count;      /* stations */
    bool geometry;     /* whether the settings place the satellite and every station */
    char *transponder; /* taken for want of a choice, or NULL */
    struct archive *archives[LIMIT_STATIONS]; /* NULL for one that is not there */
    struct holding holdings[LIMIT_STATIONS];
    struct holding network; /* the seconds that any station has */
    struct day_set days;    /* those that any archive has */
    uint64_t frames, frames_read, shared_seconds;

    struct gap *gaps;
    size_t gap_count, gap_capacity;
    struct change *changes;
    size_t change_count, change_capacity;
    int64_t *tests; /* when to test the signal */
    size_t test_count, test_capacity;
    struct left_out left_out;
    struct findings findings;

    /* One for each worker. */
    struct archive_reader **readers;
    size_t workers;
};

/* The steps, in order. */
bool inventory_open(struct inventory *inventory, struct error *error);
bool inventory_cover(struct inventory *inventory, struct error *error);
/* Sorts the lists. */
void inventory_print(struct inventory *inventory, FILE *out);
void inventory_print_days(const struct inventory *inventory, FILE *out);

#endif
