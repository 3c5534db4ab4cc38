#include "host/stages/orbit/latest.h"

#include <math.h>
#include <stdlib.h>

#include "core/file/path.h"
#include "host/results/folder.h"
#include "host/results/target.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/history.h"
#include "host/stages/orbit/prediction.h"
#include "od/estimate/fit_result.h"

/* After an outage the arc may reach back over this many days without measurements. */
enum { LONGEST_OUTAGE_DAYS = 7 };

static int32_t earliest_day(const struct job *job, int32_t newest)
{
    return newest - orbit_settings_days(&job->network->orbit) - LONGEST_OUTAGE_DAYS;
}

static bool has_day(const struct job *job, int32_t day)
{
    return day >= job->span.from.day && day <= job->span.to.day && job_takes_day(job, day);
}

/* The arc is the last arc_days. If those hold too little, as after an outage, it keeps all. */
static void trim(const struct orbit_setup *setup, struct selection *selection)
{
    const struct orbit_settings *settings = &setup->network->orbit;
    const struct tdoa_arc *arc = &selection->arc;
    struct tai newest = arc->bins[arc->bin_count - 1].time;
    size_t first = 0;
    while (tai_difference_s(newest, arc->bins[first].time) >=
           orbit_settings_days(settings) * UTC_DAY_S)
        first++;
    if (first > 0 && tai_difference_s(newest, arc->bins[first].time) >= settings->min_hours * 3600)
        selection_drop_bins(setup, selection, first);
}

bool latest_replace(const struct fitted_orbit *fitted, const struct error *why, struct error *error)
{
    const struct job *job = fitted->setup->job;
    if (!fitted->trajectory) {
        note(job->notes, NOTE_WARNING, LATEST_NAME ": no prediction: %s", why->text);
        return results_file_remove(error, "%s/" LATEST_PATH, job->out_dir);
    }
    return prediction_write(fitted, LATEST_PATH, LATEST_OWN_PATH, error);
}

bool latest_is_newer(const struct job *job, int32_t day)
{
    struct error unused;
    char *path = path_format(&unused, "%s/" LATEST_PATH, job->out_dir);
    struct utc newest = {0};
    bool dated = path && utc_parse(results_read_keyword(path, "CREATION_DATE").text, &newest, NULL);
    newest.day -= newest.second == 0; /* a measurement at midnight ends the day before */
    bool newer =
        dated &&
        (newest.day > day ||
         (newest.day == day && results_remade_until(job->out_dir, AVERAGES_FOLDER, day) >= 0)) &&
        !(job->discard && has_day(job, newest.day)) &&
        !results_is_emptied(job->out_dir, AVERAGES_FOLDER, newest.day);
    free(path);
    if (newer)
        note(job->notes, NOTE_INFO,
             LATEST_NAME ": left as it was, since it is from later or fuller measurements, of %s",
             utc_format_day(newest.day).text);
    return newer;
}

static struct trajectory *predict(const struct orbit_setup *setup, struct selection *selection,
                                  struct tdoa_fit *fit, struct error *why)
{
    const struct earth *earth = setup->earth;
    if (selection->arc.bin_count == 0) {
        error_set(why, ERROR_FAILED, "no bin of the newest days joins orbit.min_stations stations");
        return NULL;
    }
    trim(setup, selection);
    struct tai epoch = selection->arc.bins[selection->arc.bin_count - 1].time;
    double ahead_s = setup->network->orbit.predict_days * UTC_DAY_S;
    struct utc end = utc_add_s(earth_utc(earth, epoch), ahead_s);
    selection->span.to =
        utc_add_s((struct utc){end.day, 0}, ceil(end.second / ORBIT_OEM_STEP_S) * ORBIT_OEM_STEP_S);
    bool held = history_holds(setup->history, selection->day->day) &&
                history_fit_latest(setup->history, selection, epoch, fit, why);
    if (!held)
        tdoa_fit_release(fit);
    if (!held && !arc_fit(setup, selection, epoch, fit, why))
        return NULL;
    return trajectory_create(earth, &fit->orbit, earth_tai(earth, selection->span.from),
                             earth_tai(earth, selection->span.to), TRAJECTORY_PARTIALS, why);
}

bool latest_predict(const struct orbit_setup *setup, const struct day_list *list, const char *name,
                    prediction_keeper *keep, void *context, struct error *error)
{
    const struct job *job = setup->job;
    const struct day_rows *newest = &list->days[list->count - 1], *first = newest;
    while (first > list->days && newest - first < orbit_settings_days(&job->network->orbit) &&
           first[-1].day >= earliest_day(job, newest->day))
        first--;
    struct selection selection;
    struct tdoa_fit fit = {0};
    struct error why;
    bool ok = selection_make(setup, first, (size_t)(newest - first) + 1, newest, &selection, error);
    struct trajectory *trajectory = ok ? predict(setup, &selection, &fit, &why) : NULL;
    struct fitted_orbit fitted = {.setup = setup};
    if (trajectory) {
        fit_result_doubt_prediction(
            &fit, &selection.arc, trajectory,
            tai_difference_s(earth_tai(setup->earth, selection.span.to), fit.orbit.epoch));
        ok = arc_fit_widen(setup, &selection, &fit, error);
        arc_fit_tell(setup, &fit, name, selection.span, job->notes);
        fitted = arc_fit_result(setup, &selection, &fit, trajectory);
    }
    ok = ok && keep(context, &fitted, &why, error);
    trajectory_destroy(&trajectory);
    tdoa_fit_release(&fit);
    selection_release(&selection);
    return ok;
}

static bool keep_latest(void *context, const struct fitted_orbit *fitted, const struct error *why,
                        struct error *error)
{
    (void)context;
    return latest_replace(fitted, why, error);
}

struct prediction {
    const struct orbit_setup *setup;
    const int32_t *days; /* the newest that have measurements */
    size_t count;
};

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct prediction *prediction = target->context;
    for (size_t i = 0; !prediction->setup->history && i < prediction->count; i++)
        orbit_setup_list_rows(prediction->setup, prediction->days[i], manifest);
    if (prediction->count == 0)
        return;
    int32_t newest = prediction->days[prediction->count - 1];
    prediction_list_inputs(prediction->setup, newest, manifest);
    int32_t last = newest + 1 + (int32_t)ceil(target->job->network->orbit.predict_days);
    if (prediction->setup->history)
        history_list(prediction->setup->history, newest, last, manifest);
    else
        orbit_setup_list(prediction->setup, earliest_day(target->job, newest), last, manifest);
}

static void list_outputs(const struct target *target, struct manifest *manifest)
{
    manifest_add_file(manifest, target->job, LATEST_PATH);
    manifest_add_file(manifest, target->job, LATEST_OWN_PATH);
}

static bool make(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct job *job = target->job;
    const struct prediction *prediction = target->context;
    if (prediction->setup->table)
        return latest_predict(prediction->setup, prediction->setup->table, LATEST_NAME, keep_latest,
                              NULL, error);
    struct day_list list = {0};
    struct error why;
    bool ok = true;
    outcome->unrecorded =
        !day_list_read_averages(&list, job, prediction->days, prediction->count, INT32_MIN, &why);
    if (outcome->unrecorded)
        note(job->notes, NOTE_WARNING, LATEST_NAME ": left as it was: %s", why.text);
    else
        ok = list.count > 0
                 ? latest_predict(prediction->setup, &list, LATEST_NAME, keep_latest, NULL, error)
                 : results_file_remove(error, "%s/" LATEST_PATH, job->out_dir);
    day_list_release(&list);
    return ok;
}

bool latest_update(const struct orbit_setup *setup, struct error *error)
{
    static const struct target_kind kind = {"orbit", LATEST_NAME, .list_inputs = list_inputs,
                                            .list_other_outputs = list_outputs, .make = make};
    const struct job *job = setup->job;
    const struct day_list *table = setup->table;
    struct prediction prediction = {.setup = setup};
    struct target target = {&kind, job, NO_DAY, .context = &prediction};
    struct target_outcome outcome;
    struct day_set days = {0};
    bool ok = table || target_table_days(job, AVERAGES_FOLDER, utc_span_all(), &days, error);
    for (size_t i = 0; ok && table && i < table->count; i++)
        ok = day_set_add(&days, table->days[i].day, error);
    if (ok && days.count > 0) {
        size_t wanted = (size_t)orbit_settings_days(&job->network->orbit) + 1;
        prediction.count = days.count < wanted ? days.count : wanted;
        prediction.days = days.days + (days.count - prediction.count);
    }
    int32_t newest = days.count > 0 ? days.days[days.count - 1] : NO_DAY;
    /* Any shard may be the last to merge the tables that it reads. */
    bool in_span = newest >= job->span.from.day && newest <= job->span.to.day;
    if (ok && (days.count == 0 || in_span) && !latest_is_newer(job, newest))
        ok = target_update(&target, &outcome, error);
    day_set_release(&days);
    return ok;
}
