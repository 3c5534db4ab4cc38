/* One simulation as its writers see it. Times here are ticks: whole UTC seconds since 1970, at
 * 86400 a day, so no leap second is recorded. */
#ifndef GEOTDOA_HOST_SIMULATE_SCENE_H
#define GEOTDOA_HOST_SIMULATE_SCENE_H

#include "core/base/limits.h"
#include "core/base/random.h"
#include "host/simulate/simulate.h"
#include "host/simulate/truth.h"

#define SCENE_ARCHIVE_FOLDER "archive"
/* In the name of every zip, so that a later simulation knows what it may remove. */
#define SCENE_ZIP_MARK "_simulated.zip"

struct scene {
    const struct job *job; /* of one satellite */
    uint64_t salt;         /* sets its signal and noise apart from the rest of its fleet's */
    bool follows;          /* stations without pps_offset_us take the TDOA of each second for it */
    const struct simulate_options *options;
    int64_t first, last;
    struct truth *truth;
    /* The job's settings as they suit this simulation: a shallow copy. */
    struct network network;
    struct station stations[LIMIT_STATIONS];
    struct dated_step window, offset, rate_ratio;
    char *archives[LIMIT_STATIONS], *transponder; /* these are its own */
};

/* Writes nothing. Both arguments are borrowed. */
struct scene *scene_create(const struct job *job, const struct simulate_options *options,
                           struct error *error);
void scene_destroy(struct scene **scene);

/* The first tick from `tick` on at which the stations record, whatever the span. */
int64_t scene_next_tick(const struct scene *scene, int64_t tick);
/* How many they record from `first` to `last`. */
int64_t scene_count_ticks(const struct scene *scene, int64_t first, int64_t last);

/* The generator of one station in one second. What the stations share uses SCENE_COMMON, and what
 * never changes uses tick 0, which is also the same for all satellites. */
enum { SCENE_COMMON = LIMIT_STATIONS };
struct random scene_random(const struct scene *scene, int64_t tick, size_t station);
/* For the arrivals that the satellite's stations have in one second. */
double scene_pps_offset_us(const struct scene *scene, size_t station, const double arrival_s[]);

/* The two levels. Each also writes the rows of truth.csv. */
bool scene_write_archives(const struct scene *scene, FILE *truth_table, struct error *error);
bool scene_write_averages(const struct scene *scene, FILE *truth_table, struct error *error);
/* ERROR_USAGE unless that would write a row. */
bool scene_check_averages(const struct scene *scene, struct error *error);

#endif
