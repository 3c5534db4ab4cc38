/* What the fits of all days share, and what the fit of an arc depends on. An arc is the span of
 * measurements to which one orbit is fitted. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SETUP_H
#define GEOTDOA_HOST_STAGES_ORBIT_SETUP_H

#include "host/results/manifest.h"
#include "host/stages/orbit/day_rows.h"
#include "host/stages/orbit/known_burns.h"
#include "host/stages/orbit/sites.h"
#include "od/formats/icgem.h"

struct orbit_setup {
    const struct job *job;
    const struct network *network; /* these two are the job's */
    const struct notes *notes;
    struct earth *earth;
    struct known_burns burns;
    struct icgem *gravity;    /* NULL for the built-in field */
    struct manifest settings; /* those that are the same for all arcs */
    /* For TDOA alone, which sets them: */
    struct sites sites;
    const struct day_list *table; /* a user's; NULL for averages/ */
    struct history *history;      /* NULL for arcs of a fixed length */
    bool summarising;             /* its fits are only for the summaries of a history */
};

/* Reads the files that [orbit] names; their faults are ERROR_USAGE. Close it even after a failure.
 */
bool orbit_setup_open(struct orbit_setup *setup, const struct job *job, struct error *error);
void orbit_setup_close(struct orbit_setup *setup);

/* Adds the settings and, from day `first` to day `last`, the stations' positions and delays, the
 * Earth's orientation and the known burns. A file of the last two that has only grown leaves the
 * earlier arcs up to date. */
void orbit_setup_list(const struct orbit_setup *setup, int32_t first, int32_t last,
                      struct manifest *manifest);
/* Adds the day's rows of TDOA. */
void orbit_setup_list_rows(const struct orbit_setup *setup, int32_t day, struct manifest *manifest);
/* Both of those, for an arc of TDOA. */
static inline void orbit_setup_list_arc(const struct orbit_setup *setup, int32_t first,
                                        int32_t last, struct manifest *manifest)
{
    orbit_setup_list(setup, first, last, manifest);
    for (int32_t day = first; day <= last; day++)
        orbit_setup_list_rows(setup, day, manifest);
}
/* Mixes numbers into a stamp. */
uint64_t orbit_stamp_numbers(uint64_t stamp, const double numbers[], size_t count);

#endif
