#include "host/stages/orbit/day_fit.h"

#include <stdlib.h>

#include "host/results/day_table.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/day_results.h"

static bool read_averages(const struct job *job, int32_t day, struct day_list *list,
                          struct error *error)
{
    int reach = job->network->orbit.arc_days / 2;
    struct utc_span span = {{day - reach, 0}, {day + reach, 0}};
    int32_t *days;
    size_t count;
    if (!day_table_list(job->out_dir, AVERAGES_FOLDER, span, &days, &count, error))
        return false;
    bool ok = day_list_read_averages(list, job, days, count, day, error);
    free(days);
    return ok;
}

static bool has_enough(const struct selection *selection, const struct orbit_settings *settings,
                       struct error *why)
{
    if (selection->minutes == 0)
        return FAIL(why, "no bin joins %d stations (orbit.min_stations) after orbit.max_sd_ns",
                    settings->min_stations);
    if (selection->hours < settings->min_hours)
        return FAIL(why, "its measurements span %.2f hours, and orbit.min_hours is %g",
                    selection->hours, settings->min_hours);
    return selection->minutes >= settings->min_minutes ||
           FAIL(why, "%d minutes have measurements, and orbit.min_minutes is %d",
                selection->minutes, settings->min_minutes);
}

static enum day_verdict fit_selection(const struct orbit_setup *setup, struct selection *selection,
                                      struct tdoa_fit *fit, struct error *why)
{
    const struct orbit_settings *settings = &setup->network->orbit;
    if (!has_enough(selection, settings, why))
        return DAY_SHORT;
    struct tai noon = earth_tai(setup->earth, (struct utc){selection->day->day, UTC_DAY_S / 2.0});
    if (!arc_fit(setup, selection, noon, fit, why))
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
    char *path = day_table_path(job->out_dir, RESIDUALS_FOLDER, day->day, &unread);
    bool keeps = path && !job->discard && text_reader_each(path, count_line, &fitted, &unread) &&
                 fitted > day->row_count;
    free(path);
    if (keeps)
        note(job->notes, NOTE_WARNING,
             "%s: its orbit from %zu rows stays, as the table has only %zu. --discard removes it",
             utc_format_day(day->day).text, fitted, day->row_count);
    return keeps;
}

/* `days` are those of the arc. */
static bool fit_arc(const struct job *job, const struct orbit_setup *setup,
                    const struct day_rows days[], size_t count, const struct day_rows *day,
                    bool from_averages, struct day_outcome *outcome, struct error *error)
{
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
            ok = day_results_write(job->out_dir, setup, &selection, &fit, from_averages, error);
        } else {
            note(job->notes, NOTE_WARNING, "%s: no orbit: %s%s", date.text, why.text,
                 outcome->verdict == DAY_SHORT
                     ? ""
                     : "; check satellite.longitude_deg, the stations' positions, and that tdoa_ns "
                       "is station minus reference");
            ok = (!from_averages && keeps_orbit(job, day)) ||
                 day_results_remove(job->out_dir, day->day, error);
        }
        tdoa_fit_release(&fit);
    }
    selection_release(&selection);
    return ok;
}

static bool fit_from_list(const struct job *job, const struct orbit_setup *setup,
                          const struct day_list *list, int32_t day, bool from_averages,
                          struct day_outcome *outcome, struct error *error)
{
    int reach = job->network->orbit.arc_days / 2;
    const struct day_rows *own = NULL;
    size_t first = 0, count = 0;
    for (size_t i = 0; i < list->count && list->days[i].day <= day + reach; i++) {
        first += list->days[i].day < day - reach;
        count = i + 1 - first;
        if (list->days[i].day == day)
            own = &list->days[i];
    }
    if (own)
        return fit_arc(job, setup, list->days + first, count, own, from_averages, outcome, error);
    outcome->verdict = DAY_SHORT;
    note(job->notes, NOTE_WARNING, "%s: no orbit: it has no measurements",
         utc_format_day(day).text);
    return day_results_remove(job->out_dir, day, error);
}

bool day_fit(const struct job *job, const struct orbit_setup *setup, const struct day_list *table,
             int32_t day, struct day_outcome *outcome, struct error *error)
{
    *outcome = (struct day_outcome){.verdict = DAY_UNREAD};
    if (table)
        return fit_from_list(job, setup, table, day, false, outcome, error);
    struct day_list averages = {0};
    struct error why;
    bool ok = true;
    if (read_averages(job, day, &averages, &why))
        ok = fit_from_list(job, setup, &averages, day, true, outcome, error);
    else
        note(job->notes, NOTE_WARNING, "%s: not fitted, and left as it was: %s",
             utc_format_day(day).text, why.text);
    day_list_release(&averages);
    return ok;
}
