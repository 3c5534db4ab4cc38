#include "host/report/gather/diagnosis.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/file/stamp.h"
#include "host/report/digest/digest_file.h"
#include "host/results/manifest.h"
#include "host/results/tables.h"
#include "host/stages/correlate/holdings.h"
#include "host/tools/check/check.h"

enum { DAY_FINDINGS = 64 };

struct day_diagnosis {
    size_t count;
    struct day_finding {
        enum finding_kind kind;
        size_t station;
        int64_t first, last;
        char text[512];
    } findings[DAY_FINDINGS];
    uint32_t seconds[LIMIT_STATIONS];
};

/* 0 after a failure. */
static uint64_t key_of(const struct job *job, const struct manifest *settings, uint64_t recordings,
                       int32_t day, struct error *error)
{
    struct manifest manifest = {.error = error};
    manifest_add_all(&manifest, settings);
    manifest_add_delays(&manifest, job->network, day, day);
    const struct correlator_settings *correlator = &job->network->correlator;
    manifest_add_dated(&manifest, &correlator->window, day, day, 0, NULL, "window");
    manifest_add_dated(&manifest, &correlator->offset, day, day, 0, NULL, "offset");
    manifest_add_dated(&manifest, &job->network->satellite.slot_deg, day, day, 0, NULL, "slot");
    for (size_t i = 0; i < job->network->station_count; i++) {
        const struct station *station = &job->network->stations[i];
        manifest_add_place(&manifest, station, day, day);
        manifest_add_dated(&manifest, &station->invert, day, day, 0, station, "invert");
        manifest_add_dated(&manifest, &station->rate_ratio, day, day, 0, station, "rate_ratio");
        manifest_add_number(&manifest, station->pps_offset_us, station, "pps_offset_us");
    }
    char *table = day_file_path(job->out_dir, TDOA_FOLDER, day, error);
    uint64_t key = 0;
    if (table && !manifest.failed) {
        key = recordings;
        for (size_t i = 0; i < manifest.lines.size; i++)
            key = stamp_mix(key, (unsigned char)manifest.lines.text[i]);
        key = digest_key(key, table) | 1;
    }
    free(table);
    manifest_release(&manifest);
    return key;
}

/* Causes come before their effects, so those are kept if there are too many. */
static bool diagnose(struct day_diagnosis *day, const struct job *job, struct archive_names names[],
                     struct error *error)
{
    struct findings findings = {0};
    memset(day, 0, sizeof *day);
    bool done = check_briefly(job, names, &findings, day->seconds, error);
    for (enum finding_kind kind = FAULT_TRANSPONDER; kind < FINDING_KINDS; kind++) {
        for (size_t i = 0; i < findings.count && day->count < DAY_FINDINGS; i++) {
            const struct finding *found = &findings.all[i];
            /* A day without frames is a gap, which the tables show. */
            if (found->kind != kind || kind == DOUBT_EMPTY)
                continue;
            struct day_finding *kept = &day->findings[day->count++];
            *kept = (struct day_finding){kind, found->station, found->first, .last = found->last};
            snprintf(kept->text, sizeof kept->text, "%s", found->text);
        }
    }
    findings_release(&findings);
    return done;
}

static bool add_day(struct diagnosis *diagnosis, struct job job, const struct manifest *settings,
                    struct archive_names names[], int32_t day, struct error *error)
{
    struct utc_span whole = utc_span_of_day(day);
    bool cut_before = !utc_span_holds(job.span, whole.from);
    bool cut_after = !utc_span_holds(job.span, (struct utc){day, UTC_DAY_S - 1});
    bool kept = job.recordings && !cut_before && !cut_after;
    job.span = (struct utc_span){cut_before ? job.span.from : whole.from,
                                 cut_after ? job.span.to : whole.to};
    uint64_t key =
        key_of(&job, settings, job.recordings ? day_stamps_at(job.recordings, day) : 0, day, error);
    struct path_text path =
        path_print("%s/state/report/check/%s.digest", job.out_dir, utc_format_day(day).text);
    struct day_diagnosis found;
    if (!key)
        return false;
    bool loaded = kept && digest_file_load(path.text, key, &found, sizeof found);
    bool known = loaded || diagnose(&found, &job, names, error);
    /* In a folder that cannot be written, the next report does the work again. */
    if (kept && known && !loaded)
        digest_file_save(path.text, key, &found, sizeof found, error);
    if (!known) {
        findings_meet(&diagnosis->findings, DOUBT_EMPTY, WHOLE_NETWORK, (int64_t)day * UTC_DAY_S,
                      "the archives could not be checked; \"geotdoa check\" says why");
        return true;
    }
    for (const struct day_finding *each = found.findings; each < found.findings + found.count;
         each++) {
        findings_meet(&diagnosis->findings, each->kind, each->station, each->first, "%s",
                      each->text);
        findings_meet(&diagnosis->findings, each->kind, each->station, each->last, "%s",
                      each->text);
    }
    diagnosis->last_day = day;
    memcpy(diagnosis->seconds, found.seconds, sizeof found.seconds);
    return true;
}

/* Returns how many archives are there. */
static size_t list_settings(struct manifest *settings, struct findings *findings,
                            const struct network *network)
{
    static const char *const keys[] = {"satellite.", "correlator.", NULL};
    manifest_add_settings(settings, network, keys);
    manifest_add_stations(settings, network);
    size_t present = 0;
    for (size_t i = 0; i < network->station_count; i++) {
        struct stat status;
        const char *archive = network->stations[i].archive;
        if (access(archive, R_OK) == 0 && stat(archive, &status) == 0) {
            manifest_add_stamp(settings, status.st_ino, network->stations[i].name);
            present++;
        } else {
            findings_meet(findings, FAULT_NO_ARCHIVE, i, UNDATED,
                          "its archive is missing or unreadable, so its results cannot be renewed");
        }
    }
    return present;
}

bool diagnosis_make(struct diagnosis *diagnosis, const struct job *job, struct error *error)
{
    *diagnosis = (struct diagnosis){.last_day = NO_DAY};
    if (!network_require_archives(job->network, &(struct error){0}))
        return true;
    struct job quiet = *job;
    quiet.notes = NULL;
    quiet.progress = &progress_unseen;
    struct day_set days = {0};
    struct manifest settings = {.error = error};
    struct archive_names names[LIMIT_STATIONS] = {0};
    bool done = day_file_list(job->out_dir, TDOA_FOLDER, job->span, &days, error);
    job_keep_own_days(job, &days);
    if (days.count > 0 && list_settings(&settings, &diagnosis->findings, job->network) > 0) {
        struct day_stamps own = {0};
        quiet.recordings = job->recordings ? job->recordings : &own;
        /* Without a list of the recordings, no digest can be trusted or kept. */
        if (!day_stamps_take(&quiet, &(struct error){0}))
            quiet.recordings = NULL;
        for (size_t i = 0; done && i < days.count; i++) {
            done = !settings.failed &&
                   add_day(diagnosis, quiet, &settings, names, days.days[i], error);
            job->progress->show(job->progress->context, "check", "days", (double)i + 1,
                                (double)days.count);
        }
        day_stamps_release(&own);
    }
    for (size_t i = 0; i < job->network->station_count; i++)
        archive_names_release(&names[i]);
    manifest_release(&settings);
    day_set_release(&days);
    return done && (!diagnosis->findings.out_of_memory || FAIL_MEMORY(error));
}
