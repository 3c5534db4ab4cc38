#include "host/stages/orbit/history.h"

#include <pthread.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/results/tables.h"
#include "host/results/target.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/outages.h"
#include "host/stages/orbit/summaries.h"
#include "od/estimate/fit_result.h"
#include "od/history/window_gap.h"
#include "od/history/window_result.h"
#include "od/history/window_search.h"

/* A midnight's window has so many days before it and after it. */
enum { EARLIER_DAYS = 14, LATER_DAYS = HISTORY_REACH - SUMMARY_REACH };
_Static_assert(EARLIER_DAYS + LATER_DAYS <= WINDOW_DAYS_MAX, "a window must fit");
enum { KEPT_MIDNIGHTS = 64, CUT_DAYS = 1 + SUMMARY_REACH };

struct history {
    const struct orbit_setup *setup;
    struct tdoa_fit_options options;
    struct day_set days, held; /* that have measurements; that have points */
    struct step_list steps;
    bool is_joint;
    int32_t first_cut;
    struct summary cut[CUT_DAYS];
    /* A day's window also gives the next day's start, which is kept to halve the work. */
    struct kept_midnight {
        pthread_mutex_t mutex;
        int32_t day;
        struct midnight midnight;
    } kept[KEPT_MIDNIGHTS];
};

bool history_is_wanted(const struct orbit_settings *settings)
{
    return settings->arc_days == 0 && settings->model == ORBIT_MODEL_FULL;
}

/* Returns `room`, which is then to be released, or a summary of the history's own. */
static struct summary *load(struct history *history, int32_t day, bool whole, struct summary *room,
                            struct error *error)
{
    if (day >= history->first_cut)
        return &history->cut[day - history->first_cut];
    return summaries_load(history->setup, day, whole, room, error) ? room : NULL;
}

static bool add_steps(struct history *history, const struct summary *summary, struct tai from,
                      struct tai to, struct error *error)
{
    for (size_t i = 0; i < summary->step_count; i++) {
        const struct history_step *step = &summary->steps[i];
        if (tai_difference_s(step->time, from) < 0 || tai_difference_s(step->time, to) >= 0)
            continue;
        if (!ARRAY_RESERVE(history->steps.all, history->steps.capacity, history->steps.count + 1,
                           error))
            return false;
        history->steps.all[history->steps.count++] = *step;
    }
    return true;
}

/* Lists the days that have points, and every step in a clock once. */
static bool survey(struct history *history, struct error *error)
{
    struct summary *rooms = array_create(2, sizeof *rooms, error);
    const struct summary *before = NULL;
    struct outages outages = {history->setup, &history->options, .held = &history->held};
    bool ok = rooms != NULL;
    for (size_t i = 0; ok && i < history->days.count; i++) {
        int32_t day = history->days.days[i];
        summary_release(&rooms[i % 2]);
        const struct summary *own = load(history, day, false, &rooms[i % 2], error);
        ok = own || history->setup->job->dry_run;
        own = own && own->points.bin_count > 0 ? own : NULL;
        if (own) {
            bool follows = before && history->days.days[i - 1] == day - 1;
            struct tai from =
                tai_add_s(own->from, follows ? summary_handover_s(before, own, true) : 0);
            ok = (!follows || add_steps(history, before, own->from, from, error)) &&
                 add_steps(history, own, from, own->to, error) &&
                 day_set_add(&history->held, day, error) &&
                 (day >= history->first_cut ||
                  outages_pass(&outages, day, own, &history->steps, error));
        }
        before = own;
    }
    for (size_t i = 0; rooms && i < 2; i++)
        summary_release(&rooms[i]);
    free(rooms);
    return ok;
}

static bool list_days(struct history *history, int32_t last, struct error *error)
{
    const struct orbit_setup *setup = history->setup;
    struct utc_span span = {utc_span_all().from, {last, 0}};
    if (!setup->table)
        return target_table_days(setup->job, AVERAGES_FOLDER, span, &history->days, error);
    bool ok = true;
    for (size_t i = 0; ok && i < setup->table->count && setup->table->days[i].day <= last; i++)
        ok = day_set_add(&history->days, setup->table->days[i].day, error);
    return ok;
}

struct history *history_open(const struct orbit_setup *setup, int32_t last,
                             const struct day_list *cut, struct error *error)
{
    struct history *history = array_create(1, sizeof *history, error);
    if (!history)
        return NULL;
    history->setup = setup;
    history->options = arc_fit_options(setup, earth_tai(setup->earth, (struct utc){last, 0}));
    /* Wings that lag the Sun push sideways, and over days that shows in any real satellite. */
    history->options.force_sigma[FORCE_SIDEWAYS] = forces_empirical_sigma(FORCE_SIDEWAYS);
    /* The common clocks rest on measurements that a hindcast must not have. */
    history->is_joint = !cut && joint_is_wanted(setup->network);
    history->first_cut = cut ? last + 1 - CUT_DAYS : INT32_MAX;
    for (size_t i = 0; i < KEPT_MIDNIGHTS; i++) {
        pthread_mutex_init(&history->kept[i].mutex, NULL);
        history->kept[i].day = NO_DAY;
    }
    int32_t last_kept = cut ? history->first_cut - 1 : last + LATER_DAYS;
    bool ok = list_days(history, last_kept, error) &&
              (setup->job->dry_run || summaries_update(setup, &history->days, error)) &&
              summaries_add_lost(setup, last_kept, &history->days, error);
    for (int32_t i = 0; ok && cut && i < CUT_DAYS; i++)
        ok = summaries_search(setup, cut, history->first_cut + i, &history->cut[i], error) &&
             day_set_add(&history->days, history->first_cut + i, error);
    if (!ok || !survey(history, error))
        history_close(&history);
    return history;
}

void history_close(struct history **history)
{
    if (!*history)
        return;
    for (size_t i = 0; i < KEPT_MIDNIGHTS; i++)
        pthread_mutex_destroy(&(*history)->kept[i].mutex);
    for (size_t i = 0; i < CUT_DAYS; i++)
        summary_release(&(*history)->cut[i]);
    day_set_release(&(*history)->days);
    day_set_release(&(*history)->held);
    free((*history)->steps.all);
    free(*history);
    *history = NULL;
}

void history_list_days(const struct history *history, int32_t first, int32_t last,
                       struct manifest *manifest)
{
    for (int32_t day = first; day <= last; day++) {
        char name[64];
        snprintf(name, sizeof name, "the summary of %s", utc_format_day(day).text);
        if (day_set_holds(&history->days, day))
            manifest_add_table(manifest, history->setup->job, SUMMARIES_FOLDER, day, name);
    }
}

static void list_own(const struct history *history, int32_t day, int32_t last,
                     struct manifest *manifest)
{
    const struct orbit_setup *setup = history->setup;
    orbit_setup_list_arc(setup, day - EARLIER_DAYS - SUMMARY_REACH,
                         last > day + HISTORY_REACH ? last : day + HISTORY_REACH, manifest);
    history_list_days(history, day - EARLIER_DAYS, day + LATER_DAYS, manifest);
    struct tai end = earth_tai(setup->earth, (struct utc){day + LATER_DAYS + 1, 0});
    uint64_t stamp = 0;
    for (size_t i = 0; i < history->steps.count; i++) {
        const struct history_step *step = &history->steps.all[i];
        if (tai_difference_s(step->time, end) < 0)
            stamp = orbit_stamp_numbers(stamp,
                                        (double[]){tai_difference_s(step->time, end),
                                                   (double)step->station, step->size_ns,
                                                   step->sigma_ns, step->expected},
                                        5);
    }
    if (stamp != 0)
        manifest_add_stamp(manifest, stamp, "an earlier step in a clock");
}

void history_list_window(const struct history *history, int32_t day, struct manifest *manifest)
{
    list_own(history, day - 1, day - 1, manifest);
}

void history_list(const struct history *history, int32_t day, int32_t last,
                  struct manifest *manifest)
{
    list_own(history, day, last, manifest);
    /* A prediction reaches further, and needs only the day's end. */
    if (history->is_joint && history_holds(history, day - 1) && last == day)
        joint_window_list(history->setup, day, manifest);
    if (history->is_joint)
        joint_window_list(history->setup, day + 1, manifest);
}

bool history_holds(const struct history *history, int32_t day)
{
    return history && day_set_holds(&history->held, day);
}

const struct day_set *history_days(const struct history *history)
{
    return &history->held;
}

size_t history_window_days(const struct history *history, int32_t day)
{
    return history ? day_set_find(&history->held, day + LATER_DAYS) -
                         day_set_find(&history->held, day - EARLIER_DAYS)
                   : 0;
}

/* The window of the midnight that begins `day`. Release it even after a failure. */
static bool solve(struct history *history, int32_t day, const struct tdoa_fit_options *options,
                  struct history_window *solved, struct error *error)
{
    *solved = (struct history_window){
        .rooms = array_create(WINDOW_DAYS_MAX, sizeof *solved->rooms, error)};
    struct window_input input = {history->setup->earth, options, .steps = history->steps.all,
                                 history->steps.count};
    for (int32_t other = day - EARLIER_DAYS; solved->rooms && other < day + LATER_DAYS; other++) {
        if (!history_holds(history, other))
            continue;
        struct summary *own = load(history, other, true, &solved->rooms[input.day_count], error);
        if (!own)
            return false;
        if (own->points.bin_count == 0)
            return FAIL(error, "another run has changed the summary of %s",
                        utc_format_day(other).text);
        solved->days[input.day_count] = other;
        input.days[input.day_count++] = own;
    }
    solved->window = solved->rooms ? window_create(&input, error) : NULL;
    solved->joint.lone = solved->joint.whole = solved->joint.fine = solved->window;
    return solved->window && window_search(solved->window, error);
}

bool history_window_solve(struct history *history, int32_t day, struct history_window *solved,
                          struct error *error)
{
    return solve(history, day, &history->options, solved, error);
}

static bool solve_jointly(struct history *history, int32_t day,
                          const struct tdoa_fit_options *options, struct history_window *solved,
                          struct error *error)
{
    return solve(history, day, options, solved, error) &&
           (!history->is_joint ||
            (joint_window_calibrate(&solved->joint, history->setup, day, error) &&
             joint_window_refine(&solved->joint, history->setup, day, error)));
}

void history_window_release(struct history_window *solved)
{
    joint_window_release(&solved->joint);
    window_destroy(&solved->window);
    for (size_t i = 0; solved->rooms && i < WINDOW_DAYS_MAX; i++)
        summary_release(&solved->rooms[i]);
    free(solved->rooms);
    solved->rooms = NULL;
}

static size_t place_of(const struct history_window *solved, int32_t day)
{
    size_t place = 0;
    while (solved->days[place] != day)
        place++;
    return place;
}

static struct kept_midnight *lock_midnight(struct history *history, int32_t day)
{
    struct kept_midnight *kept = &history->kept[(uint32_t)day % KEPT_MIDNIGHTS];
    pthread_mutex_lock(&kept->mutex);
    return kept;
}

/* As `solve`, and keeps the midnight; `kept` is locked. */
static bool solve_and_keep(struct history *history, int32_t day, struct kept_midnight *kept,
                           struct history_window *solved, struct error *error)
{
    kept->day = NO_DAY;
    if (!solve_jointly(history, day, &history->options, solved, error))
        return false;
    if (!history_holds(history, day))
        return true;
    if (!window_midnight(solved->joint.fine, place_of(solved, day), &kept->midnight, error))
        return false;
    kept->day = day;
    return true;
}

static bool find_start(struct history *history, int32_t day, struct midnight *start,
                       struct error *error)
{
    struct history_window solved = {0};
    struct kept_midnight *kept = lock_midnight(history, day);
    bool ok = kept->day == day || solve_and_keep(history, day, kept, &solved, error);
    *start = kept->midnight;
    pthread_mutex_unlock(&kept->mutex);
    history_window_release(&solved);
    return ok;
}

/* Carries over what the day's short arc found: its outliers, its jumps and its gravity field. */
static void finish(const struct orbit_setup *setup, struct summary *summary,
                   struct selection *selection, struct tdoa_fit *fit)
{
    struct tdoa_arc *arc = &selection->arc;
    size_t first = arc->arrival_count;
    for (size_t b = arc->bin_count;
         b-- > 0 && tai_difference_s(arc->bins[b].time, summary->from) >= 0;)
        first = arc->bins[b].first;
    for (size_t i = 0; i < summary->outlier_count; i++)
        if (summary->outliers[i] < arc->arrival_count - first)
            arc->arrivals[first + summary->outliers[i]].rejected = true;
    for (size_t i = 0; i < summary->jump_count; i++)
        if (summary->jumps_s[i] >= 0 && summary->jumps_s[i] < UTC_DAY_S)
            fit->jumps[fit->jump_count++] = tai_add_s(summary->from, summary->jumps_s[i]);
    for (size_t i = 0; i < summary->jump_count; i++) {
        bool early = summary->jumps_s[i] < UTC_DAY_S / 2.0;
        struct utc edge = earth_utc(setup->earth, tai_add_s(summary->from, summary->arc_s[!early]));
        if (utc_span_holds(selection->span, edge))
            *(early ? &selection->span.from : &selection->span.to) = edge;
    }
    fit->own_gravity = summary->gravity;
    summary->gravity = NULL;
    orbit_add_orientation_variance(&fit->orbit, setup->earth, fit->whole_covariance);
    fit_result_set_sigmas(fit);
}

static void tell_segment(const struct history *history, int32_t day)
{
    if (history->days.days[0] < day)
        note(history->setup->notes, NOTE_INFO, "%s: a new segment of the history starts, as %s",
             utc_format_day(day).text,
             history_holds(history, day - 1) ? "the orbit does not go on from the day before"
             : day_set_holds(&history->days, day - 1) ? "the day before has no sound orbit"
                                                      : "the day before has no measurements");
}

/* The first day with an orbit after a gap tells what the satellite did in it, unless that was
 * announced. */
static bool explain_gap(const struct history *history, const struct history_window *solved,
                        size_t place, struct tdoa_fit *fit, struct error *error)
{
    const struct orbit_setup *setup = history->setup;
    const struct window *window = solved->window;
    const struct utc_text date = utc_format_day(solved->days[place]);
    while (place > 0 && window->solution.days[place - 1].linked &&
           window->input.days[place - 1]->is_short)
        place--;
    if (place == 0 || !history->options.search)
        return true;
    struct tai span[2];
    window_gap_span(window, place, span);
    if (tai_difference_s(span[1], span[0]) <= UTC_DAY_S ||
        known_burns_within(&setup->burns, span[0], span[1]).count > 0)
        return true;
    enum gap_verdict verdict;
    if (!window_gap_explain(window, place, &verdict, &fit->gap_burn, error))
        return !error->of_system;
    fit->has_gap_burn = verdict == GAP_ONE_BURN;
    if (verdict != GAP_FREE_FLIGHT)
        note(setup->notes, NOTE_INFO, "%s: the orbit changed in the gap since %s, %s", date.text,
             utc_format(earth_utc(setup->earth, span[0]), 0).text,
             fit->has_gap_burn ? "as by one burn" : "by more than one burn explains");
    return true;
}

bool history_fit_day(struct history *history, struct selection *selection, struct tdoa_fit *fit,
                     struct error *why)
{
    int32_t day = selection->day->day;
    struct history_window solved;
    struct kept_midnight *kept = lock_midnight(history, day + 1);
    bool ok = solve_and_keep(history, day + 1, kept, &solved, why);
    pthread_mutex_unlock(&kept->mutex);
    size_t place = ok ? place_of(&solved, day) : 0;
    struct midnight start;
    ok = ok &&
         (history_holds(history, day - 1)
              ? find_start(history, day, &start, why)
              : window_midnight(solved.joint.fine, place, &start, why)) &&
         joint_window_day(&solved.joint, place, &start, fit, why) &&
         explain_gap(history, &solved, place, fit, why);
    if (ok)
        finish(history->setup, solved.window->input.days[place], selection, fit);
    if (ok)
        joint_window_tell(&solved.joint, history->setup, day);
    if (ok && !start.linked)
        tell_segment(history, day);
    history_window_release(&solved);
    return ok;
}

bool history_fit_latest(struct history *history, struct selection *selection, struct tai epoch,
                        struct tdoa_fit *fit, struct error *why)
{
    const struct orbit_setup *setup = history->setup;
    int32_t day = selection->day->day;
    struct tai from = earth_tai(setup->earth, selection->span.from);
    struct known_burns planned =
        known_burns_within(&setup->burns, from, earth_tai(setup->earth, selection->span.to));
    struct tdoa_fit_options options = history->options;
    options.burns = planned.all;
    options.burn_count = planned.count;
    struct history_window solved;
    bool ok = solve_jointly(history, day + 1, &options, &solved, why);
    size_t last = ok ? place_of(&solved, day) : 0;
    struct summary *summary = ok ? solved.window->input.days[last] : NULL;
    for (size_t i = 0; ok && i < summary->jump_count; i++)
        ok = summary->jumps_s[i] < UTC_DAY_S / 2.0 || FAIL(why, "all stations jump after noon");
    if (ok && (last == 0 || !solved.window->solution.days[last - 1].linked) &&
        selection->span.from.day < day)
        selection->span.from = (struct utc){day, 0};
    ok = ok && joint_window_latest(&solved.joint, from, epoch, fit, why);
    if (ok)
        finish(setup, summary, selection, fit);
    history_window_release(&solved);
    return ok;
}

bool history_recall(struct history *history, int32_t first, int32_t last,
                    const struct history_recall *recall, struct error *error)
{
    bool ok = true;
    for (int32_t end = last + 1; ok && end > first; end -= EARLIER_DAYS) {
        int32_t start = end - EARLIER_DAYS > first ? end - EARLIER_DAYS : first, held = start;
        while (held < end && !history_holds(history, held))
            held++;
        if (held == end)
            continue;
        struct history_window solved;
        bool fits = solve(history, end, &history->options, &solved, error);
        ok = fits || !error->of_system;
        for (size_t i = 0; ok && fits && i < solved.window->solution.burn_count; i++) {
            struct burn burn = window_burn(solved.window, i);
            int32_t day = earth_utc(history->setup->earth, burn.time).day;
            ok = day < start || day >= end || recall->take_burn(recall->context, &burn, error);
        }
        for (int32_t day = start; fits && day < end; day++)
            if (history_holds(history, day))
                recall->take_day(recall->context, day);
        history_window_release(&solved);
    }
    return ok;
}
