#include "host/run/report_update.h"

#include <unistd.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "host/report/stage.h"
#include "host/results/checksum.h"
#include "host/results/folder.h"
#include "host/results/target.h"
#include "host/run/process.h"
#include "host/stages/correlate/holdings.h"

static bool lacks_archive(const struct station *station)
{
    return station->archive && access(station->archive, R_OK) != 0;
}

/* What `process` would do in the job's span. What would stop it need not stop a report. */
static void find_due(const struct job *job, struct dry_run *due)
{
    struct job trial = *job;
    trial.mode = JOB_RESUME;
    trial.dry_run = due;
    trial.notes = NULL;
    struct error ignored;
    if (process_run(&trial, PROCESS_DAYS, NULL, &(struct stage_summary){0}, &ignored))
        process_run(&trial, PROCESS_ORBITS, NULL, &(struct stage_summary){0}, &ignored);
}

/* The report checks them as this run found them, whenever they were correlated. */
static void add_recordings(struct manifest *manifest, const struct job *job)
{
    if (!day_stamps_take(job, &(struct error){0}))
        return;
    uint64_t stamp = 0;
    for (size_t i = 0; i < job->recordings->days.count; i++)
        stamp = stamp_mix(stamp, job->recordings->stamps[i]);
    manifest_add_stamp(manifest, stamp, "the recordings");
}

static void list_inputs(const struct target *target, struct manifest *manifest)
{
    static const char *const keys[] = {
        "satellite.", "correlator.baselines", "average.", "orbit.", "output.", NULL};
    const struct job *job = target->job;
    const struct network *network = job->network;
    if (job->dry_run && job->dry_run->count > 0)
        manifest_add(manifest, MANIFEST_PENDING, "what it shows");
    const struct dry_run *due = target->context;
    uint64_t stamp = 0;
    for (size_t i = 0; i < due->count; i++) {
        stamp = stamp_mix(stamp, (uint64_t)due->items[i].day);
        for (const char *letter = due->items[i].why; *letter; letter++)
            stamp = stamp_mix(stamp, (unsigned char)*letter);
    }
    if (due->count > 0)
        manifest_add_stamp(manifest, stamp, "the work that is left");
    manifest_add_settings(manifest, network, keys);
    manifest_add_stations(manifest, network);
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        manifest_add_place(manifest, station, job->span.from.day, job->span.to.day);
        if (lacks_archive(station))
            manifest_add(manifest, "missing", "the archive of %s", station->name);
    }
    add_recordings(manifest, job);
    manifest_add_folder(manifest, job, "state/receipts/correlate");
    if (network->orbit.eop)
        manifest_add(manifest, checksum_of_file(network->orbit.eop).text, "orbit.eop");
    for (const char *const *folder = results_folders; *folder; folder++)
        manifest_add_folder(manifest, job, *folder);
    manifest_add_file(manifest, job, "orbits.csv");
    manifest_add_file(manifest, job, "manoeuvres.csv");
}

static void list_outputs(const struct target *target, struct manifest *manifest)
{
    manifest_add_file(manifest, target->job, REPORT_NAME);
}

/* The one count is of the files that it could not read. */
static bool make(const struct target *target, struct target_outcome *outcome, struct error *error)
{
    struct stage_summary summary = {0};
    bool done = stage_report_with_due(target->job, target->context, &summary, error);
    outcome->counts[0] = summary.damaged;
    return done;
}

static const struct target_kind kind = {"report", REPORT_NAME, .list_inputs = list_inputs,
                                        .list_other_outputs = list_outputs, .make = make};

bool report_is_current(const struct job *job)
{
    struct day_stamps recordings = {0};
    struct dry_run due = {0};
    const struct job whole = {job->network,
                              job->out_dir,
                              utc_span_all(),
                              .shards = 1,
                              .progress = &progress_unseen,
                              .mode = JOB_RESUME,
                              .dry_run = &due,
                              .fleet_dir = job->fleet_dir,
                              .recordings = &recordings};
    const struct target target = {&kind, &whole, .day = NO_DAY, .context = &due};
    struct target_outcome outcome;
    bool is = target_has_receipt(&target) && target_judge(&target, &outcome, &(struct error){0}) &&
              outcome.need == TARGET_CURRENT;
    if (is)
        find_due(&whole, &due);
    is &= due.count == 0;
    dry_run_release(&due);
    day_stamps_release(&recordings);
    return is;
}

bool report_update(const struct job *job, struct stage_summary *summary, struct error *error)
{
    struct job whole = *job;
    whole.span = utc_span_all();
    /* A run over a span may leave other days out of date. */
    struct dry_run due = {0};
    if (job->span.from.day > whole.span.from.day || job->span.to.day < whole.span.to.day)
        find_due(&whole, &due);
    struct target_outcome outcome;
    bool done = target_update(&(struct target){&kind, &whole, .day = NO_DAY, .context = &due},
                              &outcome, error);
    dry_run_release(&due);
    if (!done)
        return false;
    summary->damaged += outcome.counts[0];
    if (outcome.need == TARGET_CURRENT && !job->dry_run)
        note(job->notes, NOTE_INFO, "report: %s/" REPORT_NAME " is up to date", job->out_dir);
    return true;
}

void report_lost_archives(const struct job *job)
{
    bool lost = false;
    for (size_t i = 0; i < job->network->station_count; i++)
        lost |= lacks_archive(&job->network->stations[i]);
    struct error ignored;
    if (lost && !job->dry_run && !path_is_missing(path_print("%s/" REPORT_NAME, job->out_dir).text))
        report_update(job, &(struct stage_summary){0}, &ignored);
}

bool report_run(const struct job *job, struct stage_summary *summary, struct error *error)
{
    struct dry_run due = {0};
    find_due(job, &due);
    bool done = stage_report_with_due(job, &due, summary, error);
    dry_run_release(&due);
    return done;
}
