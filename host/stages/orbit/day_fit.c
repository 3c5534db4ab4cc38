#include "host/stages/orbit/day_fit.h"

#include <stdlib.h>

#include "host/results/day_table.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/biases_table.h"
#include "host/stages/orbit/day_elements.h"
#include "host/stages/orbit/day_results.h"
#include "host/stages/orbit/history.h"
#include "host/stages/orbit/residuals.h"
#include "host/stages/orbit/summaries.h"
#include "od/estimate/fit_result.h"

/* How many days on each side the selection takes. */
static int reach_of(const struct orbit_setup *setup, int32_t day)
{
    if (!setup->history)
        return setup->network->orbit.arc_days / 2;
    return history_holds(setup->history, day) ? 0 : summaries_reach(setup->network);
}

/* Where bins are far apart, a burn before a segment's last one shows only in that it is rejected.
 */
static void doubt_end(const struct orbit_setup *setup, const struct selection *selection,
                      struct tdoa_fit *fit)
{
    static const double unchecked_s = 3600;
    const struct tdoa_arc *arc = &selection->arc;
    const struct arrival_bin *last = &arc->bins[arc->bin_count - 1];
    if (!fit->doubt[0] && fit->jump_count == 0 && last > arc->bins &&
        !history_holds(setup->history, selection->day->day + 1) &&
        tai_difference_s(last->time, last[-1].time) >= unchecked_s)
        fit_result_doubt_last_bin(fit, arc);
}

static enum day_verdict fit_selection(const struct orbit_setup *setup, struct selection *selection,
                                      struct tdoa_fit *fit, struct error *why)
{
    const struct orbit_settings *settings = &setup->network->orbit;
    if (!arc_fit_has_enough(selection, settings, why))
        return DAY_SHORT;
    struct tai noon = earth_tai(setup->earth, (struct utc){selection->day->day, UTC_DAY_S / 2.0});
    bool held = history_holds(setup->history, selection->day->day);
    if (held && !history_fit_day(setup->history, selection, fit, why)) {
        note(setup->notes, NOTE_WARNING, "%s: fitted alone, as its history fails: %s",
             utc_format_day(selection->day->day).text, why->text);
        tdoa_fit_release(fit);
        held = false;
    }
    if (!held && !arc_fit(setup, selection, noon, fit, why))
        return DAY_UNFITTED;
    if (held)
        doubt_end(setup, selection, fit);
    if (!arc_fit_widen(setup, selection, fit, why))
        return DAY_UNFITTED;
    selection_mark_outliers(selection);
    return fit->doubt[0] ? DAY_POOR : DAY_GOOD;
}

static bool count_line(void *count, struct text_line *line, struct error *error)
{
    (void)error;
    *(size_t *)count = line->number - 1;
    return true;
}

/* A user's table that has only part of a day is no reason to lose the orbit of the whole. */
static bool keeps_orbit(const struct job *job, const struct day_rows *day)
{
    struct error unread;
    size_t fitted = 0;
    char *path = day_file_path(job->out_dir, RESIDUALS_FOLDER, day->day, &unread);
    bool keeps = path && !job->discard && text_reader_each(path, count_line, &fitted, &unread) &&
                 fitted > day->row_count;
    free(path);
    if (keeps)
        note(job->notes, NOTE_WARNING,
             "%s: its orbit from %zu rows stays, as the table has only %zu. --discard removes it",
             utc_format_day(day->day).text, fitted, day->row_count);
    return keeps;
}

static bool write_tables(const struct selection *selection, const struct tdoa_fit *fit,
                         struct fitted_orbit *fitted, struct error *error)
{
    const struct orbit_setup *setup = fitted->setup;
    const char *out_dir = setup->job->out_dir;
    enum compression form = setup->network->output.compress;
    int32_t day = fitted->day;
    struct day_table *residuals = day_table_create(out_dir, RESIDUALS_FOLDER, day,
                                                   utc_span_of_day(day), RESIDUALS_HEADER, error);
    struct whole_file *biases =
        residuals ? day_file_draft(out_dir, BIASES_FOLDER, day, error) : NULL;
    day_table_compress(residuals, form);
    if (biases)
        biases_table_write(whole_file_stream(biases), setup, fit, fitted->span.from);
    bool ok = biases &&
              residuals_write(residuals, setup, selection, fit, fitted->trajectory,
                              &fitted->residual_rms_ns, error) &&
              day_table_commit(residuals, error) &&
              day_file_commit(biases, out_dir, BIASES_FOLDER, day, form, error);
    whole_file_destroy(&biases);
    day_table_destroy(&residuals);
    return ok;
}

static bool write_results(const struct orbit_setup *setup, const struct selection *selection,
                          const struct tdoa_fit *fit, struct error *error)
{
    int32_t day = selection->day->day;
    /* Whole days, as the residuals need them even where the arc was split. */
    struct utc from = {selection->span.from.day < day ? selection->span.from.day : day, 0};
    struct utc to = selection->span.to.day > day ? selection->span.to : (struct utc){day + 1, 0};
    struct trajectory *trajectory =
        trajectory_create(setup->earth, &fit->orbit, earth_tai(setup->earth, from),
                          earth_tai(setup->earth, to), TRAJECTORY_PARTIALS, error);
    if (!trajectory)
        return false;
    struct fitted_orbit fitted = arc_fit_result(setup, selection, fit, trajectory);
    struct day_elements elements;
    if (day_elements_fit(setup, selection, trajectory, &elements, error))
        fitted.elements = &elements;
    else if (!error->of_system)
        note(setup->notes, NOTE_WARNING, "%s: no TLE: %s", utc_format_day(day).text, error->text);
    bool ok = (fitted.elements || !error->of_system) &&
              write_tables(selection, fit, &fitted, error) && day_results_write(&fitted, error);
    trajectory_destroy(&trajectory);
    return ok;
}

/* `days` are those of the arc. */
static bool fit_arc(const struct orbit_setup *setup, const struct day_rows days[], size_t count,
                    const struct day_rows *day, struct day_outcome *outcome, struct error *error)
{
    const struct job *job = setup->job;
    struct selection selection;
    bool ok = selection_make(setup, days, count, day, &selection, error);
    if (ok) {
        struct tdoa_fit fit = {0};
        struct error why;
        outcome->verdict = fit_selection(setup, &selection, &fit, &why);
        for (size_t i = 0; i < day->row_count; i++)
            outcome->rows[selection.fates[i]]++;
        struct utc_text date = utc_format_day(day->day);
        if (outcome->verdict == DAY_GOOD || outcome->verdict == DAY_POOR) {
            arc_fit_tell(setup, &fit, date.text, utc_span_of_day(day->day), job->notes);
            ok = write_results(setup, &selection, &fit, error);
        } else {
            note(job->notes, NOTE_WARNING, "%s: no orbit: %s%s", date.text, why.text,
                 outcome->verdict == DAY_SHORT
                     ? ""
                     : "; check satellite.longitude_deg, the stations' positions, and that tdoa_ns "
                       "is station minus reference");
            ok = (setup->table && keeps_orbit(job, day)) ||
                 day_results_remove(job->out_dir, day->day, error);
        }
        tdoa_fit_release(&fit);
    }
    selection_release(&selection);
    return ok;
}

static bool fit_from_list(const struct orbit_setup *setup, const struct day_list *list, int32_t day,
                          struct day_outcome *outcome, struct error *error)
{
    const struct job *job = setup->job;
    int reach = reach_of(setup, day);
    struct day_list arc = day_list_within(list, day - reach, day + reach);
    struct day_list own = day_list_within(list, day, day);
    if (own.count > 0)
        return fit_arc(setup, arc.days, arc.count, own.days, outcome, error);
    outcome->verdict = DAY_SHORT;
    note(job->notes, NOTE_WARNING, "%s: no orbit: it has no measurements",
         utc_format_day(day).text);
    return day_results_remove(job->out_dir, day, error);
}

bool day_fit(const struct orbit_setup *setup, int32_t day, struct day_outcome *outcome,
             struct error *error)
{
    *outcome = (struct day_outcome){.verdict = DAY_UNREAD};
    const struct job *job = setup->job;
    if (setup->table)
        return fit_from_list(setup, setup->table, day, outcome, error);
    struct day_list averages = {0};
    struct error why;
    bool ok = true;
    int reach = reach_of(setup, day);
    if (day_list_read_span(&averages, job, day - reach, day + reach, day, &why))
        ok = fit_from_list(setup, &averages, day, outcome, error);
    else
        note(job->notes, NOTE_WARNING, "%s: not fitted, and left as it was: %s",
             utc_format_day(day).text, why.text);
    day_list_release(&averages);
    return ok;
}
