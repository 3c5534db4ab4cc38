/* orbit.arc_days = auto: the days' orbits and the prediction as parts of one history. Every run
 * that needs a summary or a window makes it, so no result depends on how the work is shared. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_HISTORY_H
#define GEOTDOA_HOST_STAGES_ORBIT_HISTORY_H

#include "host/stages/orbit/joint_window.h"
#include "host/stages/orbit/selection.h"
#include "od/estimate/tdoa_fit.h"

/* A day's orbit depends on the measurements of this many later days. */
enum { HISTORY_REACH = 3 };

bool history_is_wanted(const struct orbit_settings *settings);

/* For the orbits up to day `last`. It brings the summaries up to date, but not in a dry run.
 * `cut` is NULL, or else the newest days of a hindcast, whose summaries are not to be kept. */
struct history *history_open(const struct orbit_setup *setup, int32_t last,
                             const struct day_list *cut, struct error *error);
void history_close(struct history **history);

/* Adds what a day's orbit depends on, if that reaches to day `last`. */
void history_list(const struct history *history, int32_t day, int32_t last,
                  struct manifest *manifest);
/* Whether the day is part of it. One that is not gets the fit of its short arc. */
bool history_holds(const struct history *history, int32_t day);

/* These are as arc_fit, for a day that it holds. Threads may share the history. */
bool history_fit_day(struct history *history, struct selection *selection, struct tdoa_fit *fit,
                     struct error *why);
/* The selection's day is the newest. */
bool history_fit_latest(struct history *history, struct selection *selection, struct tai epoch,
                        struct tdoa_fit *fit, struct error *why);

/* Hands over the burns of the days from `first` to `last`, and then tells which days those were.
 * Days that fit no window are passed over. */
struct history_recall {
    void *context;
    bool (*take_burn)(void *context, const struct burn *burn, struct error *error);
    void (*take_day)(void *context, int32_t day);
};
bool history_recall(struct history *history, int32_t first, int32_t last,
                    const struct history_recall *recall, struct error *error);
/* Adds the summaries of those days. */
void history_list_days(const struct history *history, int32_t first, int32_t last,
                       struct manifest *manifest);

/* For a fleet's common clocks. A window is that of the midnight that begins `day`. */
struct history_window {
    struct summary *rooms; /* WINDOW_DAYS_MAX */
    int32_t days[WINDOW_DAYS_MAX];
    struct window *window;
    struct joint_window joint;
};

/* Those that it holds. */
const struct day_set *history_days(const struct history *history);
/* How many of them the window has; 0 for a NULL history. */
size_t history_window_days(const struct history *history, int32_t day);
void history_list_window(const struct history *history, int32_t day, struct manifest *manifest);
/* From the satellite's own measurements alone. Release it even after a failure. */
bool history_window_solve(struct history *history, int32_t day, struct history_window *solved,
                          struct error *error);
void history_window_release(struct history_window *solved);

#endif
