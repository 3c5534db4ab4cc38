/* What the steps of a check share. Times are ticks: whole UTC seconds since 1970, at 86400 a day.
 */
#ifndef GEOTDOA_HOST_CHECK_SURVEY_H
#define GEOTDOA_HOST_CHECK_SURVEY_H

#include "core/archive/names.h"
#include "host/tools/check/check.h"
#include "host/diagnose/findings.h"
#include "host/tools/check/left_out.h"

enum { HOUR_S = 3600, DAY_HOURS = 24 };

/* How a station was recording. */
struct setup {
    double nominal_rate_hz, start_s;
    uint32_t count;
};

struct setup setup_of(const struct frame *frame);
bool setups_differ(const struct setup *a, const struct setup *b);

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
    struct archive *archive; /* NULL if it is not there */
    struct day_count *days;  /* as the survey's */
    int64_t first, last;
    uint64_t seconds;
    struct setup setup; /* the last */
    char tag[TAG_SIZE];
    struct gap gap; /* the one that is growing */
};

struct survey {
    const struct job *job;
    const struct check_options *options;
    size_t count;      /* stations */
    bool geometry;     /* whether the settings place the satellite and every station */
    char *transponder; /* taken for want of a choice, or NULL */
    struct holding holdings[LIMIT_STATIONS];
    struct holding network; /* the seconds that any station has */
    int32_t *days;          /* those that any archive has, rising */
    size_t day_count;
    uint64_t frames, frames_read, shared_seconds;

    struct gap *gaps;
    size_t gap_count, gap_capacity;
    struct change *changes;
    size_t change_count, change_capacity;
    int64_t *trials; /* when to try the signal */
    size_t trial_count, trial_capacity;
    struct left_out left_out;
    struct check_findings findings;

    /* One for each worker. */
    struct archive_reader **readers;
    size_t workers;
};

/* The steps, in order. */
bool survey_open(struct survey *survey, struct error *error);
bool survey_cover(struct survey *survey, struct error *error);
bool survey_try_signal(struct survey *survey, struct error *error);
/* Sorts the lists. */
void survey_print(struct survey *survey, FILE *out);
void survey_print_days(const struct survey *survey, FILE *out);

/* Holds a station's settings to the position that its frames give, whose latitude may be NaN. */
void survey_judge_position(struct survey *survey, size_t station, int64_t tick,
                           struct geodetic own);
struct geodetic place_swapped(struct geodetic place);

#endif
