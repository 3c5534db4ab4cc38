/* A manifest is a list of named values, such as all that one result depends on. A file stands as
 * its checksum, and anything long as a stamp (a 64-bit hash). What is absent or has its default is
 * not listed, so a key that a later version adds changes no manifest. */
#ifndef GEOTDOA_HOST_RESULTS_MANIFEST_H
#define GEOTDOA_HOST_RESULTS_MANIFEST_H

#include "host/results/job.h"
#include "host/results/lines.h"

#define MANIFEST_PENDING "pending" /* the value of what a dry run would make anew */

/* Start with {.error = ...}. Adding cannot fail on the spot: the owner looks at `failed` after. */
struct manifest {
    struct lines lines; /* NAME, a tab, VALUE */
    bool failed;
    struct error *error;
};

void manifest_release(struct manifest *manifest);

/* Neither text holds a tab or a line end. An empty value adds nothing. */
void manifest_add(struct manifest *manifest, const char *value, const char *name_format, ...)
    PRINTF_LIKE(3, 4);
void manifest_add_stamp(struct manifest *manifest, uint64_t stamp, const char *name);
void manifest_add_all(struct manifest *manifest, const struct manifest *from);
/* Adds all of `part` as one line, named by the two texts, and releases it. */
void manifest_add_digest(struct manifest *manifest, struct manifest *part, const char *what,
                         const char *whose);

/* The keys outside the stations whose names, as in --set, start with one of `wanted`, and with none
 * of those in it that are marked by a "-" and come first. Paths and dated keys are left out.
 * `wanted` ends with NULL. Slow: make it once, and copy it. */
void manifest_add_settings(struct manifest *manifest, const struct network *network,
                           const char *const wanted[]);
/* `station` is NULL for a key of another section. */
void manifest_add_number(struct manifest *manifest, double value, const struct station *station,
                         const char *key);
/* The same for the values in force from day `first` to day `last`, in multiples of `step` unless
 * that is 0. */
void manifest_add_dated(struct manifest *manifest, const struct dated *dated, int32_t first,
                        int32_t last, double step, const struct station *station, const char *key);
void manifest_add_place(struct manifest *manifest, const struct station *station, int32_t first,
                        int32_t last);
/* Every station's delay_m, and its taken_out_m if that is given. */
void manifest_add_delays(struct manifest *manifest, const struct network *network, int32_t first,
                         int32_t last);
/* The names of all stations, in order. */
void manifest_add_stations(struct manifest *manifest, const struct network *network);

/* The content of the day's one file of that kind. Takes `path`, which is NULL after a failure. */
void manifest_add_day_file(struct manifest *manifest, const struct job *job, char *path,
                           const char *kind, int32_t day, const char *name);
/* The content of a day's table. */
void manifest_add_table(struct manifest *manifest, const struct job *job, const char *folder,
                        int32_t day, const char *name);
/* The content of a file among the results. */
void manifest_add_file(struct manifest *manifest, const struct job *job, const char *name);
/* The names, sizes and times of the files in a folder of the results. */
void manifest_add_folder(struct manifest *manifest, const struct job *job, const char *folder);

struct manifest_difference {
    bool found, pending;
    bool is_gone; /* nothing is new or changed */
    char name[384];
};

/* The first name whose value is not the same in both. */
struct manifest_difference manifest_compare(const struct manifest *before,
                                            const struct manifest *now);

#endif
