/* A list of named values, such as all that one result depends on. What is absent or has its default
 * is not listed, so a key that a later version adds changes no recipe. */
#ifndef GEOTDOA_HOST_RESULTS_RECIPE_H
#define GEOTDOA_HOST_RESULTS_RECIPE_H

#include "host/results/job.h"
#include "host/results/lines.h"

#define RECIPE_PENDING "pending" /* the value of what a dry run would make anew */

/* Start with {.error = ...}. Adding cannot fail on the spot: the owner looks at `failed` after. */
struct recipe {
    struct lines lines; /* NAME, a tab, VALUE */
    bool failed;
    struct error *error;
};

void recipe_release(struct recipe *recipe);

/* Neither text holds a tab or a line end. An empty value adds nothing. */
void recipe_add(struct recipe *recipe, const char *value, const char *name_format, ...)
    PRINTF_LIKE(3, 4);
void recipe_add_stamp(struct recipe *recipe, uint64_t stamp, const char *name);
void recipe_add_all(struct recipe *recipe, const struct recipe *from);

/* The keys outside the stations whose names, as in --set, start with one of `wanted`, and with none
 * of those in it that are marked by a "-" and come first. Paths and dated keys are left out.
 * `wanted` ends with NULL. Slow: make it once, and copy it. */
void recipe_add_settings(struct recipe *recipe, const struct network *network,
                         const char *const wanted[]);
/* `station` is NULL for a key of another section. */
void recipe_add_number(struct recipe *recipe, double value, const struct station *station,
                       const char *key);
/* The same for the values in force from day `first` to day `last`, in multiples of `step` unless
 * that is 0. */
void recipe_add_dated(struct recipe *recipe, const struct dated *dated, int32_t first, int32_t last,
                      double step, const struct station *station, const char *key);
void recipe_add_place(struct recipe *recipe, const struct station *station, int32_t first,
                      int32_t last);
/* Every station's delay_m, and its taken_out_m if that is given. */
void recipe_add_delays(struct recipe *recipe, const struct network *network, int32_t first,
                       int32_t last);
/* The names of all stations, in order. */
void recipe_add_stations(struct recipe *recipe, const struct network *network);

/* The content of the day's one file of that kind. Takes `path`, which is NULL after a failure. */
void recipe_add_day_file(struct recipe *recipe, const struct job *job, char *path, const char *kind,
                         int32_t day, const char *name);
/* The content of a day's table. */
void recipe_add_table(struct recipe *recipe, const struct job *job, const char *folder, int32_t day,
                      const char *name);
/* The content of a file among the results. */
void recipe_add_file(struct recipe *recipe, const struct job *job, const char *name);
/* The names, sizes and times of the files in a folder of the results. */
void recipe_add_folder(struct recipe *recipe, const struct job *job, const char *folder);

struct recipe_difference {
    bool found, pending;
    char name[384];
};

/* The first name whose value is not the same in both. */
struct recipe_difference recipe_compare(const struct recipe *before, const struct recipe *now);

#endif
