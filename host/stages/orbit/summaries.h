/* The first pass of a history: each day's short arc is searched, and its summary kept in state/. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_SUMMARIES_H
#define GEOTDOA_HOST_STAGES_ORBIT_SUMMARIES_H

#include "host/stages/orbit/setup.h"
#include "od/history/summary.h"

#define SUMMARIES_FOLDER "state/summaries"

/* A short arc has this many days on each side of its own, at most and for that network. */
enum { SUMMARY_REACH = 1 };
int summaries_reach(const struct network *network);

/* Brings those of `days` up to date. The job's own days are made again if its mode says so. */
bool summaries_update(const struct orbit_setup *setup, const struct day_set *days,
                      struct error *error);

/* Adds the days up to `last` whose averages were deleted, but whose summaries still hold. */
bool summaries_add_lost(const struct orbit_setup *setup, int32_t last, struct day_set *days,
                        struct error *error);

/* In both, a day that cannot join a history gets no points. Release `summary` even after a failure.
 * The first searches the day in `list`, and keeps nothing; `whole` is as for summary_file_read. */
bool summaries_search(const struct orbit_setup *setup, const struct day_list *list, int32_t day,
                      struct summary *summary, struct error *error);
bool summaries_load(const struct orbit_setup *setup, int32_t day, bool whole,
                    struct summary *summary, struct error *error);

#endif
