#include "host/stages/orbit/summaries.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "host/results/day_file.h"
#include "host/results/folder.h"
#include "host/results/tables.h"
#include "host/results/target.h"
#include "host/stages/orbit/arc_fit.h"
#include "host/stages/orbit/summary_file.h"

#define STAGE "search"

/* A large network sees in one day what a small one needs three for. */
int summaries_reach(const struct network *network)
{
    enum { MANY_STATIONS = 128 };
    return network->station_count > MANY_STATIONS ? 0 : SUMMARY_REACH;
}

static void start(const struct orbit_setup *setup, int32_t day, struct summary *summary)
{
    *summary = (struct summary){
        earth_tai(setup->earth, (struct utc){day, 0}),
        earth_tai(setup->earth, (struct utc){day, UTC_DAY_S / 2.0}),
        earth_tai(setup->earth, (struct utc){day + 1, 0}),
        .points = {.sites = setup->sites.all, .station_count = setup->network->station_count}};
    for (size_t s = 0; s < LIMIT_STATIONS; s++)
        summary->offsets_ns[s] = NAN;
}

/* Gives each arrival its site, which a file does not hold. With `check`, a point in whose span a
 * station moved is dropped instead. */
static void place_points(const struct orbit_setup *setup, bool check, struct tdoa_arc *points)
{
    size_t kept = 0;
    for (size_t b = 0; b < points->bin_count; b++) {
        const struct arrival_bin bin = points->bins[b];
        struct utc time = earth_utc(setup->earth, bin.time);
        bool moved = false;
        for (size_t i = bin.first; i < bin.first + bin.count; i++) {
            uint32_t site = sites_find(&setup->sites, points->arrivals[i].station, time);
            moved |= check && points->arrivals[i].site != site;
            points->arrivals[i].site = site;
        }
        if (!moved)
            points->bins[kept++] = bin;
    }
    points->bin_count = kept;
}

static void add_offsets(struct tdoa_arc *arc, const double offsets_ns[], double factor)
{
    for (size_t i = 0; i < arc->arrival_count; i++)
        arc->arrivals[i].delay_ns += factor * offsets_ns[arc->arrivals[i].station];
}

/* After a step in a clock, a bias is far beyond its prior, which then bends the arc. Only the
 * history knows of that step. So the biases are taken out, and the arc is fitted again. */
static bool fit_soundly(const struct orbit_setup *setup, struct selection *selection,
                        struct tai noon, struct tdoa_fit *fit)
{
    enum { FITS_MAX = 4 };
    static const double least_sigma_ns = 30, far_sigmas = 3;
    const struct utc_span span = selection->span;
    struct network network = *setup->network;
    struct orbit_setup own = *setup;
    own.network = &network;
    own.summarising = true;
    double *sigma_ns = &network.orbit.bias_sigma_ns, offsets_ns[LIMIT_STATIONS] = {0};
    struct error why;
    bool fitted = arc_fit(&own, selection, noon, fit, &why);
    for (int fits = 1; fitted && fits < FITS_MAX; fits++) {
        bool again = !fit->is_sound && *sigma_ns < least_sigma_ns;
        for (size_t s = 0; s < network.station_count; s++)
            again |= fabs(fit->biases[s].value_ns - offsets_ns[s]) >
                     far_sigmas * M_SQRT2 * fmax(*sigma_ns, least_sigma_ns);
        if (!again)
            break;
        for (size_t s = 0; s < network.station_count; s++)
            offsets_ns[s] = isnan(fit->biases[s].value_ns) ? 0 : fit->biases[s].value_ns;
        *sigma_ns = fmax(*sigma_ns, least_sigma_ns);
        tdoa_fit_release(fit);
        selection->span = span;
        add_offsets(&selection->arc, offsets_ns, -1);
        fitted = arc_fit(&own, selection, noon, fit, &why);
        add_offsets(&selection->arc, offsets_ns, 1);
        for (size_t s = 0; s < network.station_count; s++)
            fit->biases[s].value_ns += offsets_ns[s];
    }
    return fitted && fit->is_sound;
}

static void take_offsets(const struct tdoa_fit *fit, struct summary *summary)
{
    bool used[LIMIT_STATIONS];
    double all_ns[LIMIT_STATIONS];
    size_t count = 0;
    tdoa_arc_stations_used(&summary->points, used);
    for (size_t s = 0; s < summary->points.station_count; s++)
        if (used[s])
            summary->offsets_ns[s] = all_ns[count++] = tdoa_fit_offset_ns(fit, s, summary->noon);
    double median_ns = gsl_stats_median(all_ns, 1, count);
    for (size_t s = 0; s < summary->points.station_count; s++)
        summary->offsets_ns[s] -= median_ns;
}

static bool search_arc(const struct orbit_setup *setup, struct day_list arc,
                       const struct day_rows *own, struct summary *summary, struct error *error)
{
    struct selection selection;
    struct tdoa_fit fit = {0};
    struct error why;
    bool ok = selection_make(setup, arc.days, arc.count, own, &selection, error);
    summary->is_short = ok && !arc_fit_has_enough(&selection, &setup->network->orbit, &why);
    /* A bin a day sees one place of the orbit, and a fit to that crawls to no sound end. */
    bool hopeless = summary->is_short && selection.arc.bin_count <= arc.count;
    if (ok && selection.minutes > 0 && !hopeless &&
        fit_soundly(setup, &selection, summary->noon, &fit)) {
        ok = summary_make(setup->earth, &selection.arc, &fit, setup->network->orbit.clock_tau_s,
                          summary, error);
        place_points(setup, true, &summary->points);
        if (ok)
            take_offsets(&fit, summary);
        summary->gravity = fit.own_gravity;
        fit.own_gravity = NULL;
    }
    tdoa_fit_release(&fit);
    selection_release(&selection);
    return ok;
}

/* A neighbour that spoils the arc must not keep the day out, so the day is then tried alone. */
bool summaries_search(const struct orbit_setup *setup, const struct day_list *list, int32_t day,
                      struct summary *summary, struct error *error)
{
    start(setup, day, summary);
    int reach = summaries_reach(setup->network);
    struct day_list arc = day_list_within(list, day - reach, day + reach);
    struct day_list own = day_list_within(list, day, day);
    if (own.count == 0)
        return true;
    if (!search_arc(setup, arc, own.days, summary, error))
        return false;
    return summary->outliers || summary->is_short || arc.count == 1 ||
           search_arc(setup, own, own.days, summary, error);
}

bool summaries_load(const struct orbit_setup *setup, int32_t day, bool whole,
                    struct summary *summary, struct error *error)
{
    start(setup, day, summary);
    char *path = day_file_path(setup->job->out_dir, SUMMARIES_FOLDER, day, error);
    bool ok = path && (path_is_missing(path) || summary_file_read(path, whole, summary, error));
    free(path);
    place_points(setup, false, &summary->points);
    return ok && (!whole || summary->points.bin_count == 0 ||
                  arc_fit_gravity(setup, summary->noon, &summary->gravity, error));
}

struct pass {
    const struct orbit_setup *setup;
    int32_t *days; /* the job's own first, so that runs side by side share the work */
    size_t count;
    _Atomic size_t done;
};

/* Whether the day's averages were deleted, or are back only in part. */
static bool is_lost(const struct orbit_setup *setup, int32_t day)
{
    const struct job *job = setup->job;
    return !setup->table && !job->discard &&
           (results_is_deleted(job->out_dir, AVERAGES_FOLDER, day) ||
            results_remade_until(job->out_dir, AVERAGES_FOLDER, day) >= 0);
}

/* Adds the table of day `lost` as the receipt of `day`'s summary has it. False if that has none. */
static bool recall_rows(const struct job *job, int32_t day, int32_t lost, struct manifest *manifest)
{
    struct error unread;
    struct receipt receipt = receipt_start(&unread);
    char *path = path_format(&unread, "%s/state/receipts/" STAGE "/%s.txt", job->out_dir,
                             utc_format_day(day).text);
    char name[64];
    int length = snprintf(name, sizeof name, "the table of %s in " AVERAGES_FOLDER "/\t",
                          utc_format_day(lost).text);
    const struct lines *lines = &receipt.lists[RECEIPT_INPUTS].lines;
    const char *line = path && receipt_read(path, &receipt) && lines->size > 0
                           ? memmem(lines->text, lines->size, name, (size_t)length)
                           : NULL;
    const char *end = line ? memchr(line, '\n', lines->size - (size_t)(line - lines->text)) : NULL;
    if (end && manifest)
        manifest->failed |=
            !lines_append(&manifest->lines, line, (size_t)(end + 1 - line), manifest->error);
    receipt_release(&receipt);
    free(path);
    return end != NULL;
}

/* A summary outlasts the averages that it was made from, as the orbits do. */
static void list_inputs(const struct target *target, struct manifest *manifest)
{
    const struct orbit_setup *setup = ((const struct pass *)target->context)->setup;
    orbit_setup_list(setup, target->day - SUMMARY_REACH, target->day + SUMMARY_REACH, manifest);
    for (int32_t day = target->day - SUMMARY_REACH; day <= target->day + SUMMARY_REACH; day++)
        if (!is_lost(setup, day) || !recall_rows(setup->job, target->day, day, manifest))
            orbit_setup_list_rows(setup, day, manifest);
}

/* A table that cannot be read counts as absent. The fit of its own day tells of it. */
static void read_averages(const struct job *job, int32_t own, struct day_list *list,
                          struct target_outcome *outcome)
{
    int reach = summaries_reach(job->network);
    for (int32_t day = own - reach; day <= own + reach; day++) {
        struct error why;
        if (day_list_read_span(list, job, day, day, INT32_MIN, &why))
            continue;
        outcome->unrecorded = true;
        if (list->count > 0 && list->days[list->count - 1].day == day)
            day_list_drop_last(list);
    }
}

static bool make(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    const struct orbit_setup *setup = ((const struct pass *)target->context)->setup;
    const struct job *job = target->job;
    struct day_list averages = {0};
    if (!setup->table)
        read_averages(job, target->day, &averages, outcome);
    struct summary summary;
    struct whole_file *file =
        summaries_search(setup, setup->table ? setup->table : &averages, target->day, &summary,
                         error)
            ? day_file_draft(job->out_dir, SUMMARIES_FOLDER, target->day, error)
            : NULL;
    if (file)
        summary_file_write(whole_file_stream(file), &summary);
    bool ok = file && day_file_commit(file, job->out_dir, SUMMARIES_FOLDER, target->day,
                                      job->network->output.compress, error);
    whole_file_destroy(&file);
    summary_release(&summary);
    day_list_release(&averages);
    return ok;
}

static const struct target_kind kind = {STAGE, SUMMARIES_FOLDER, .list_inputs = list_inputs,
                                        .make = make};

static bool is_own(const struct job *job, int32_t day)
{
    return day >= job->span.from.day && day <= job->span.to.day && job_takes_day(job, day);
}

static bool update_item(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    struct pass *pass = context;
    struct job job = *pass->setup->job;
    int32_t day = pass->days[item];
    job.mode = is_own(&job, day) && job.mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    for (int32_t near = day - SUMMARY_REACH; near <= day + SUMMARY_REACH; near++)
        if (job.mode == JOB_FORCE && is_lost(pass->setup, near) &&
            recall_rows(&job, day, near, NULL))
            job.mode = JOB_RESUME;
    struct target_outcome outcome;
    if (!target_update(&(struct target){&kind, &job, day, {0, UTC_DAY_S}, pass}, &outcome, error))
        return false;
    job.progress->show(job.progress->context, "search", "days", (double)++pass->done,
                       (double)pass->count);
    return true;
}

bool summaries_update(const struct orbit_setup *setup, const struct day_set *days,
                      struct error *error)
{
    struct pass pass = {setup, array_create(days->count, sizeof *pass.days, error), .count = 0};
    for (int own = 1; pass.days && own >= 0; own--)
        for (size_t i = 0; i < days->count; i++)
            if (is_own(setup->job, days->days[i]) == own)
                pass.days[pass.count++] = days->days[i];
    bool ok = pass.days && parallel_for(pass.count, target_workers(setup->job, SIZE_MAX),
                                        update_item, &pass, error);
    free(pass.days);
    return ok;
}

bool summaries_add_lost(const struct orbit_setup *setup, int32_t last, struct day_set *days,
                        struct error *error)
{
    struct job job = *setup->job;
    job.mode = JOB_RESUME;
    struct pass pass = {.setup = setup};
    struct day_set kept = {0};
    bool ok = day_file_list(job.out_dir, SUMMARIES_FOLDER,
                            (struct utc_span){utc_span_all().from, {last, 0}}, &kept, error);
    for (size_t i = 0; ok && i < kept.count; i++) {
        int32_t day = kept.days[i];
        struct target_outcome outcome;
        if (!day_set_holds(days, day) && is_lost(setup, day))
            ok = target_judge(&(struct target){&kind, &job, day, {0, UTC_DAY_S}, &pass}, &outcome,
                              error) &&
                 (outcome.need != TARGET_CURRENT || day_set_add(days, day, error));
    }
    day_set_release(&kept);
    return ok;
}
