/* The days of a table of fixes, spread over the cores, and the account of them. */
#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/geo/vec3.h"
#include "host/results/folder.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/latest.h"
#include "host/stages/orbit/manoeuvres_table.h"
#include "host/stages/orbit/orbits_table.h"
#include "host/stages/orbit/preflight.h"
#include "host/tools/fixes/fitted_day.h"
#include "host/tools/fixes/fixes.h"
#include "od/fixes/fix_file.h"

struct stage {
    const struct job *job;
    const char *path;
    struct earth *earth;
    struct icgem *gravity;
    struct known_burns burns;
    struct fix_file file;
    struct fix_arc *arcs; /* those of this run */
    size_t arc_count;
    int32_t newest_day; /* of the table, passing over a stray date */
    atomic_size_t done, good, poor, wild, coarse;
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
    if (fit->doubt[0])
        note(notes, NOTE_WARNING, "%s: poor orbit: %s", date.text, fit->doubt);
    stage->wild += day->own.count - used;
    stage->coarse += fit->orbit.forces.in_air && !stage->gravity;
    ++*(fit->doubt[0] ? &stage->poor : &stage->good);
}

/* The newest day's orbit also predicts, and so holds the planned burns. */
static bool fit_day(struct stage *stage, struct fitted_day *day, struct error *error)
{
    const struct orbit_settings *settings = &stage->job->network->orbit;
    const struct fix_arc *arc = day->arc;
    bool newest = arc->day == stage->newest_day;
    struct utc end = utc_add_s(arc->span.to, newest ? settings->predict_days * UTC_DAY_S : 0);
    struct tai from = earth_tai(stage->earth, arc->span.from);
    struct known_burns known =
        known_burns_within(&stage->burns, from, earth_tai(stage->earth, end));
    struct fix_fit_options options = {earth_tai(stage->earth, arc->epoch),
                                      stage->gravity,
                                      settings->empirical,
                                      known.all,
                                      known.count,
                                      stage->file.speed_unit};
    if (fix_fit_orbit(stage->earth, day->fixes, &options, &day->fit, error))
        day->trajectory =
            trajectory_create(stage->earth, &day->fit.orbit, from,
                              earth_tai(stage->earth, arc->span.to), TRAJECTORY_PARTIALS, error);
    if (!day->trajectory) {
        if (!error->of_system)
            note(stage->job->notes, NOTE_WARNING, "%s: no orbit: %s", utc_format_day(arc->day).text,
                 error->text);
        return !error->of_system;
    }
    measure_rms(day);
    if (!fitted_day_add_elements(day, error) || !fitted_day_write(day, error))
        return false;
    tell(stage, day);
    return !newest || latest_is_newer(stage->job, utc_add_s(arc->span.to, -1).day) ||
           fitted_day_predict(day, end, error);
}

static bool fit_one(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct stage *stage = context;
    const struct fix_arc *arc = &stage->arcs[item];
    size_t count = arc->end - arc->first;
    struct fix *copy = array_create(count, sizeof *copy, error);
    if (!copy)
        return false;
    memcpy(copy, stage->file.fixes.all + arc->first, count * sizeof *copy);
    struct fitted_day day = {
        .job = stage->job,
        .earth = stage->earth,
        .arc = arc,
        .fixes = {copy, count},
        .own = {copy + (arc->own_first - arc->first), arc->own_end - arc->own_first}};
    bool ok = fit_day(stage, &day, error);
    free(day.tle_residuals_m);
    trajectory_destroy(&day.trajectory);
    fix_fit_release(&day.fit);
    free(copy);
    const struct progress *progress = stage->job->progress;
    progress->show(progress->context, "orbit", "days", (double)++stage->done,
                   (double)stage->arc_count);
    return ok;
}

static bool choose_arcs(struct stage *stage, struct error *error)
{
    const struct job *job = stage->job;
    size_t count, within = 0;
    stage->arcs =
        fix_arcs_make(stage->earth, stage->file.fixes, job->network->orbit.arc_days, &count, error);
    if (!stage->arcs)
        return false;
    int32_t first = stage->arcs[0].day, last = stage->arcs[count - 1].day;
    for (size_t i = 0; i < count; i++) {
        int32_t day = stage->arcs[i].day;
        if (stage->arcs[i].end - stage->arcs[i].first >= FIX_FIT_LEAST)
            stage->newest_day = day;
        if (day < job->span.from.day || day > job->span.to.day)
            continue;
        within++;
        if (job_takes_day(job, day))
            stage->arcs[stage->arc_count++] = stage->arcs[i];
    }
    return within > 0 || FAIL(error, "%s has no day between --from and --to; its days are %s to %s",
                              stage->path, utc_format_day(first).text, utc_format_day(last).text);
}

static void give_account(const struct stage *stage)
{
    const struct notes *notes = stage->job->notes;
    const struct fix_file *file = &stage->file;
    size_t fitted = stage->good + stage->poor;
    note(notes, NOTE_INFO,
         "orbit: of %zu rows, left out %zu without a position, %zu repeated, %zu wild",
         file->fixes.count + file->empty + file->repeated, file->empty, file->repeated,
         (size_t)stage->wild);
    note(notes, NOTE_INFO, "orbit: days: %zu good, %zu poor, %zu that fit no orbit",
         (size_t)stage->good, (size_t)stage->poor, stage->arc_count - fitted);
    if (fitted > 0)
        earth_warn_uncovered(
            stage->earth,
            (struct utc_span){stage->arcs[0].span.from, stage->arcs[stage->arc_count - 1].span.to},
            "--set orbit.eop=FILE", notes);
    if (stage->coarse > 0)
        note(notes, NOTE_WARNING,
             "the built-in gravity field, of degree 8, can leave a low orbit 100 m off; give "
             "an ICGEM file with --set orbit.gravity=FILE");
}

static bool fit_all(struct stage *stage, struct stage_summary *summary, struct error *error)
{
    const struct job *job = stage->job;
    if (stage->arc_count > 0 &&
        !earth_check(stage->earth,
                     earth_tai(stage->earth, stage->arcs[stage->arc_count - 1].span.to), error))
        return false;
    bool ok = parallel_for(stage->arc_count, parallel_cores(), fit_one, stage, error);
    summary->rows = stage->good + stage->poor;
    if (ok)
        give_account(stage);
    /* Even after a failure, the merged tables must agree with the days that were done. */
    struct error later, *own = ok ? error : &later;
    if (summary->rows > 0) {
        struct file_lock *lock = results_lock(job->out_dir, "orbits.csv", NO_DAY, own);
        ok = lock && orbits_table_merge(job->out_dir, job->notes, &summary->damaged, own) &&
             manoeuvres_table_merge(job->out_dir, job->notes, &summary->damaged, own) && ok;
        file_lock_release(&lock);
    }
    return ok && (summary->rows > 0 || stage->arc_count == 0 ||
                  FAIL(error, "%s: no day could be given an orbit", stage->path));
}

bool stage_fixes(const struct job *job, const char *path, const char *satellite,
                 struct stage_summary *summary, struct error *error)
{
    *summary = (struct stage_summary){0};
    const struct network *network = job->network;
    struct stage stage = {.job = job, .path = path, .earth = preflight_earth(network, error)};
    bool ok =
        stage.earth && arc_fit_read_gravity(network, job->notes, &stage.gravity, error) &&
        known_burns_read(network->orbit.burns, stage.earth, &stage.burns, job->notes, error) &&
        fix_file_read(path, satellite, stage.earth, &stage.file, job->notes, error) &&
        choose_arcs(&stage, error) && fit_all(&stage, summary, error);
    free(stage.arcs);
    free(stage.file.fixes.all);
    free(stage.burns.all);
    icgem_destroy(&stage.gravity);
    earth_destroy(&stage.earth);
    return ok;
}
