/* `orbit` for fixes: which days to fit, and what to tell of them. */
#include <math.h>
#include <stdlib.h>

#include "core/geo/vec3.h"
#include "host/results/target.h"
#include "host/stages/orbit/daily.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/prediction.h"
#include "host/tools/fixes/fitted_day.h"
#include "host/tools/fixes/fixes.h"
#include "od/fixes/fix_file.h"

struct stage {
    const struct job *job;
    const char *path;
    struct orbit_setup setup;
    struct fix_file file;
    struct daily_orbits daily;
    struct fix_arc *arcs;   /* of its days */
    struct fix_arc newest;  /* of the table, passing over a stray date */
    struct fitted_day kept; /* the fit of that, once it is made */
    _Atomic size_t wild, coarse;
};

static void measure_rms(struct fitted_day *day)
{
    double squares_m2[3] = {0}, count = 0;
    for (const struct fix *fix = day->own.all; fix < day->own.all + day->own.count; fix++) {
        count += fix->used;
        for (int k = 0; fix->used && k < 3; k++)
            squares_m2[k] += fix->residual[k] * fix->residual[k];
    }
    for (int k = 0; k < 3; k++)
        day->rms_m[k] = sqrt(squares_m2[k] / count);
}

static void tell(struct stage *stage, const struct fitted_day *day)
{
    const struct notes *notes = stage->job->notes;
    const struct fix_fit *fit = &day->fit;
    struct utc_text date = utc_format_day(day->arc->day);
    size_t used = 0;
    for (size_t i = 0; i < day->own.count; i++)
        used += day->own.all[i].used;
    char drag[64] = "", tle[64] = "";
    if (fit->orbit.forces.in_air)
        snprintf(drag, sizeof drag, "; Cd A/m %.5f m2/kg", fit->orbit.forces.parameter[FORCE_DRAG]);
    if (day->tle_residuals_m)
        snprintf(tle, sizeof tle, "; the TLE leaves %.0f m", day->tle_rms_m);
    if (fit->velocity_fault[0])
        note(notes, NOTE_WARNING, "%s: %s: the velocities are left out: %s", date.text, stage->path,
             fit->velocity_fault);
    note(notes, NOTE_INFO, "%s: %zu positions%s leave %.2f m rms (R %.2f, T %.2f, N %.2f)%s%s",
         date.text, used, fit->with_velocities ? " with velocities" : "", vec3_norm(day->rms_m),
         day->rms_m[0], day->rms_m[1], day->rms_m[2], drag, tle);
    for (size_t i = 0; i < fit->orbit.burn_count; i++) {
        const struct burn *burn = &fit->orbit.burns[i];
        if (fit->found[i] && !fit->doubt[0])
            note(notes, NOTE_INFO, "%s: found a burn at %s, of %.3f, %.3f, %.3f m/s in R, T, N",
                 date.text, utc_format(earth_utc(day->earth, burn->time), 0).text, burn->dv_m_s[0],
                 burn->dv_m_s[1], burn->dv_m_s[2]);
    }
    if (fit->doubt[0])
        note(notes, NOTE_WARNING, "%s: poor orbit: %s", date.text, fit->doubt);
    stage->wild += day->own.count - used;
    stage->coarse += fit->orbit.forces.in_air && !stage->setup.gravity;
}

/* The newest day's orbit also predicts, and so holds the planned burns. */
static struct utc end_of_orbit(const struct stage *stage, const struct fix_arc *arc)
{
    double ahead_days = arc->day == stage->newest.day ? stage->job->network->orbit.predict_days : 0;
    return utc_add_s(arc->span.to, ahead_days * UTC_DAY_S);
}

static void list_arc(const struct stage *stage, const struct fix_arc *arc,
                     struct manifest *manifest)
{
    const struct fix *fixes = stage->file.fixes.all;
    uint64_t stamp = orbit_stamp_numbers(0,
                                         (double[]){(double)(arc->own_first - arc->first),
                                                    (double)(arc->own_end - arc->first),
                                                    stage->file.speed_unit.size_m_s},
                                         3);
    for (const struct fix *fix = fixes + arc->first; fix < fixes + arc->end; fix++) {
        double since_s = tai_difference_s(fix->time, fixes[arc->first].time);
        stamp = orbit_stamp_numbers(orbit_stamp_numbers(stamp, &since_s, 1), fix->state,
                                    fix->has_velocity ? 6 : 3);
    }
    struct utc end = end_of_orbit(stage, arc);
    orbit_setup_list(&stage->setup, arc->span.from.day, end.day, manifest);
    manifest_add_stamp(manifest, stamp, "its arc in --fixes");
    manifest_add(manifest,
                 utc_format(earth_utc(stage->setup.earth, fixes[arc->first].time), 9).text,
                 "its first fix");
    manifest_add(manifest, utc_format_short(end).text, "the end of its orbit");
    manifest_add_number(manifest, stage->job->network->output.compress, NULL, "output.compress");
}

static void list_inputs(void *context, size_t item, struct manifest *manifest)
{
    const struct stage *stage = context;
    list_arc(stage, &stage->arcs[item], manifest);
}

static void list_outputs(void *context, size_t item, struct manifest *manifest)
{
    const struct stage *stage = context;
    int32_t day = stage->arcs[item].day;
    manifest_add_table(manifest, stage->job, FIX_RESIDUALS_FOLDER, day,
                       "its table in " FIX_RESIDUALS_FOLDER "/");
}

/* If there is no orbit, `day` has no trajectory. Release it even then. */
static bool fit_arc(const struct stage *stage, const struct fix_arc *arc, struct fitted_day *day,
                    struct error *why)
{
    const struct orbit_settings *settings = &stage->job->network->orbit;
    const struct earth *earth = stage->setup.earth;
    size_t count = arc->end - arc->first;
    struct fix *copy = array_create(count, sizeof *copy, why);
    if (!copy)
        return false;
    memcpy(copy, stage->file.fixes.all + arc->first, count * sizeof *copy);
    *day = (struct fitted_day){
        &stage->setup,
        stage->job,
        earth,
        arc,
        {copy, count},
        .own = {copy + (arc->own_first - arc->first), arc->own_end - arc->own_first}};
    struct tai from = earth_tai(earth, arc->span.from);
    struct known_burns known =
        known_burns_within(&stage->setup.burns, from, earth_tai(earth, end_of_orbit(stage, arc)));
    struct fix_fit_options options = {earth_tai(earth, arc->epoch),
                                      stage->setup.gravity,
                                      settings->empirical,
                                      known.all,
                                      known.count,
                                      stage->file.speed_unit,
                                      settings->find_burns};
    if (fix_fit_orbit(earth, day->fixes, &options, &day->fit, why))
        day->trajectory = trajectory_create(
            earth, &day->fit.orbit, from, earth_tai(earth, arc->span.to), TRAJECTORY_PARTIALS, why);
    return day->trajectory != NULL;
}

static void release_day(struct fitted_day *day)
{
    free(day->tle_residuals_m);
    trajectory_destroy(&day->trajectory);
    fix_fit_release(&day->fit);
    free(day->fixes.all);
}

static bool fit_one(void *context, size_t item, enum day_verdict *verdict, struct error *error)
{
    struct stage *stage = context;
    const struct fix_arc *arc = &stage->arcs[item];
    struct fitted_day other = {0}, *day = arc->day == stage->newest.day ? &stage->kept : &other;
    bool ok = fit_arc(stage, arc, day, error);
    if (ok) {
        measure_rms(day);
        ok = fitted_day_add_elements(day, error) && fitted_day_write(day, error);
        if (ok)
            tell(stage, day);
    } else if (!error->of_system) {
        note(stage->job->notes, NOTE_WARNING, "%s: no orbit: %s", utc_format_day(arc->day).text,
             error->text);
        ok = true;
    }
    *verdict = !day->trajectory ? DAY_UNFITTED : day->fit.doubt[0] ? DAY_POOR : DAY_GOOD;
    release_day(&other);
    return ok;
}

static void list_prediction_inputs(const struct target *target, struct manifest *manifest)
{
    const struct stage *stage = target->context;
    list_arc(stage, &stage->newest, manifest);
    prediction_list_inputs(&stage->setup, stage->newest.day, manifest);
}

static void list_prediction(const struct target *target, struct manifest *manifest)
{
    manifest_add_file(manifest, target->job, LATEST_PATH);
}

static bool predict(const struct target *target, struct target_outcome *outcome,
                    struct error *error)
{
    (void)outcome;
    struct stage *stage = target->context;
    const struct fix_arc *arc = &stage->newest;
    if (!stage->kept.arc && !fit_arc(stage, arc, &stage->kept, error))
        return !error->of_system;
    return !stage->kept.trajectory ||
           latest_is_newer(stage->job, utc_add_s(arc->span.to, -1).day) ||
           fitted_day_predict(&stage->kept, end_of_orbit(stage, arc), error);
}

/* Every shard does it, since the last to end is the first to know all the burns. */
static bool update_prediction(struct stage *stage, struct error *error)
{
    static const struct target_kind kind = {"orbit", "prediction",
                                            .list_inputs = list_prediction_inputs,
                                            .list_other_outputs = list_prediction, .make = predict};
    const struct job *job = stage->job;
    struct target_outcome outcome;
    return stage->newest.end == 0 || stage->newest.day < job->span.from.day ||
           stage->newest.day > job->span.to.day ||
           target_update(&(struct target){&kind, job, NO_DAY, .context = stage}, &outcome, error);
}

static bool choose_arcs(struct stage *stage, struct error *error)
{
    const struct job *job = stage->job;
    size_t count, within = 0;
    stage->arcs = fix_arcs_make(stage->setup.earth, stage->file.fixes, job->network->orbit.arc_days,
                                &count, error);
    if (!stage->arcs)
        return false;
    int32_t first = stage->arcs[0].day, last = stage->arcs[count - 1].day;
    for (size_t i = 0; i < count; i++) {
        int32_t day = stage->arcs[i].day;
        if (stage->arcs[i].end - stage->arcs[i].first >= FIX_FIT_LEAST)
            stage->newest = stage->arcs[i];
        if (day < job->span.from.day || day > job->span.to.day)
            continue;
        within++;
        if (!job_takes_day(job, day))
            continue;
        stage->arcs[stage->daily.days.count] = stage->arcs[i];
        if (!day_set_add(&stage->daily.days, day, error))
            return false;
    }
    return within > 0 || FAIL(error, "%s has no day between --from and --to; its days are %s to %s",
                              stage->path, utc_format_day(first).text, utc_format_day(last).text);
}

static void tell_counts(const struct stage *stage)
{
    const struct notes *notes = stage->job->notes;
    const struct fix_file *file = &stage->file;
    const _Atomic size_t *verdicts = stage->daily.verdicts;
    size_t days = stage->daily.days.count;
    if (stage->daily.fitted > 0)
        note(notes, NOTE_INFO,
             "orbit: of %zu rows, left out %zu without a position, %zu repeated, %zu wild",
             file->fixes.count + file->empty + file->repeated, file->empty, file->repeated,
             (size_t)stage->wild);
    note(notes, NOTE_INFO, "orbit: days: %zu good, %zu poor, %zu that fit no orbit",
         verdicts[DAY_GOOD], verdicts[DAY_POOR], verdicts[DAY_UNFITTED]);
    if (verdicts[DAY_UNFITTED] < days)
        earth_warn_uncovered(
            stage->setup.earth,
            (struct utc_span){stage->arcs[0].span.from, stage->arcs[days - 1].span.to},
            "--set orbit.eop=FILE", notes);
    if (stage->coarse > 0)
        note(notes, NOTE_WARNING,
             "the built-in gravity field, of degree 8, can leave a low orbit 100 m off; give "
             "an ICGEM file with --set orbit.gravity=FILE");
}

static bool fit_all(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    size_t days = stage->daily.days.count;
    if (days == 0)
        return true;
    if (!earth_check(stage->setup.earth,
                     earth_tai(stage->setup.earth, stage->arcs[days - 1].span.to), error) ||
        !daily_orbits_update(&stage->daily, summary, error) || !update_prediction(stage, error))
        return false;
    if (stage->job->dry_run)
        return true;
    tell_counts(stage);
    return summary->rows > 0 || FAIL(error, "%s: no day could be given an orbit", stage->path);
}

bool stage_fixes(const struct job *job, const char *path, const char *satellite,
                 struct stage_summary *summary, struct error *error)
{
    *summary = (struct stage_summary){0};
    struct stage stage = {.job = job, .path = path};
    stage.daily = (struct daily_orbits){&stage.setup, .context = &stage, list_inputs, list_outputs,
                                        .fit = fit_one};
    bool ok = orbit_setup_open(&stage.setup, job, error) &&
              fix_file_read(path, satellite, stage.setup.earth, &stage.file, job->notes, error) &&
              choose_arcs(&stage, error) && fit_all(&stage, summary, error);
    day_set_release(&stage.daily.days);
    release_day(&stage.kept);
    free(stage.arcs);
    free(stage.file.fixes.all);
    orbit_setup_close(&stage.setup);
    return ok;
}
