#include "host/service/scribe.h"

#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/table/day_table.h"
#include "host/pipeline/correlate/crew.h"
#include "host/pipeline/correlate/provenance.h"
#include "host/pipeline/tdoa_table.h"
#include "host/service/intake/layout.h"
#include "host/service/patch.h"

/* A full disk may soon be freed; anything else waits for the operator. */
#define SYSTEM_RETRY_S 2.0
#define OTHER_RETRY_S 60.0
/* Late rows keep a table locked, and the disk busy, for at most a tenth of the time. */
#define REST_PER_REWRITE 9.0

static const struct patch_table SKIPPED_TABLE = {SKIPPED_FOLDER, SKIPPED_HEADER, TIME_LAST};

struct scribe {
    const struct centre *centre;
    enum work_kind kind;
    struct job job;
    struct network network; /* the centre's, with the frame logs for archives */
    struct sources sources;
    struct crew *crew; /* made when first needed, and again after a failure */
    struct tally *tally;
    struct patch_table tdoa_table;
    bool warned_of_detected;
    struct utc recorded_from; /* state/ names these settings from here to the end of that day */

    struct work work;
    struct file_lock *lock;
    struct patch *rows, *skipped;
};

static bool point_at_logs(struct scribe *scribe, struct error *error)
{
    const struct network *network = scribe->centre->job.network;
    struct station *stations = array_create(network->station_count, sizeof *stations, error);
    scribe->network = *network;
    scribe->network.stations = stations;
    scribe->network.station_count = 0;
    for (size_t i = 0; stations && i < network->station_count; i++) {
        stations[i] = network->stations[i];
        stations[i].archive = intake_folder(scribe->job.out_dir, stations[i].name, error);
        if (!stations[i].archive)
            return false;
        scribe->network.station_count++;
    }
    return stations != NULL;
}

struct scribe *scribe_create(const struct centre *centre, enum work_kind kind, struct error *error)
{
    struct scribe *scribe = array_create(1, sizeof *scribe, error);
    if (!scribe)
        return NULL;
    scribe->centre = centre;
    scribe->kind = kind;
    scribe->job = centre->job;
    scribe->job.network = &scribe->network;
    scribe->tdoa_table =
        (struct patch_table){TDOA_FOLDER, tdoa_header(centre->job.network), TIME_FIRST};
    scribe->recorded_from.day = -1;
    scribe->tally = tally_create(centre->job.network->station_count, error);
    if (!scribe->tally || !point_at_logs(scribe, error))
        scribe_destroy(&scribe);
    return scribe;
}

void scribe_destroy(struct scribe **scribe)
{
    if (!*scribe)
        return;
    crew_destroy(&(*scribe)->crew);
    for (size_t i = 0; i < (*scribe)->network.station_count; i++)
        free((*scribe)->network.stations[i].archive);
    free((*scribe)->network.stations);
    free((*scribe)->tally);
    free(*scribe);
    *scribe = NULL;
}

static bool gather(void *context, const struct lines *rows, const struct skipped_list *skipped,
                   struct error *error)
{
    const struct scribe *scribe = context;
    for (size_t i = 0; i < skipped->count; i++) {
        const struct skipped_row *row = &skipped->rows[i];
        if (!patch_write(scribe->skipped, skipped->lines.text + row->at, row->size, error))
            return false;
    }
    return patch_write(scribe->rows, rows->text, rows->size, error);
}

static bool run_crew(struct scribe *scribe, const struct work_span *span, struct error *error)
{
    int32_t day = scribe->work.day;
    /* Opening the block's log alone costs the same however many years the folder holds. */
    char *log = layout_log_path("", layout_block_of(day, span->first), error);
    if (!log)
        return false;
    scribe->job.span = (struct utc_span){{day, span->first}, {day, span->last}};
    scribe->sources = (struct sources){.only = log + 1};
    bool done = sources_open(&scribe->sources, &scribe->job, scribe->tally, error);
    if (done && !scribe->crew)
        scribe->crew =
            crew_create(&scribe->job, &scribe->sources, scribe->centre->correlator, error);
    struct crew_task task = {day,    span->first, (int32_t)scribe->sources.span.to.second,
                             gather, scribe,      scribe->tally};
    done = done && scribe->crew && crew_correlate(scribe->crew, &task, error);
    if (!done)
        crew_destroy(&scribe->crew);
    sources_close(&scribe->sources);
    free(log);
    return done;
}

/* A span that cannot be read does not hold back the others. */
static bool correlate_spans(struct scribe *scribe, bool *all_read, struct error *error)
{
    tally_clear(scribe->tally);
    for (size_t i = 0; i < scribe->work.count; i++) {
        struct work_span *span = &scribe->work.spans[i];
        struct error fault;
        span->written = run_crew(scribe, span, &fault);
        if (!span->written) {
            *error = fault;
            *all_read = false;
            patch_drop_span(scribe->rows);
            patch_drop_span(scribe->skipped);
        } else if (!patch_end_span(scribe->rows, span->first, span->last, error) ||
                   !patch_end_span(scribe->skipped, span->first, span->last, error)) {
            return false;
        }
    }
    if (scribe->tally->counts[TALLY_PAIRS_MISFIT])
        note(scribe->job.notes, NOTE_WARNING,
             "correlator.window and offset do not fit some pairs, which skipped/ lists: %s",
             scribe->tally->misfit);
    if (scribe->tally->counts[TALLY_FRAMES_DETECTED] && !scribe->warned_of_detected) {
        scribe->warned_of_detected = true;
        note(scribe->job.notes, NOTE_WARNING,
             "detected frames give no rows, and skipped/ lists them: " TALLY_WHY_NOT_DETECTED
             "; set send = iq at their stations");
    }
    return true;
}

static bool record_settings(struct scribe *scribe, struct error *error)
{
    struct utc from = {scribe->work.day, scribe->work.spans[0].first};
    if (from.day == scribe->recorded_from.day && from.second >= scribe->recorded_from.second)
        return true;
    struct whole_file *record =
        provenance_prepare(&scribe->job, correlator_describe(scribe->centre->correlator), from.day,
                           (int32_t)from.second, UTC_DAY_S, error);
    bool done = record && whole_file_commit(record, error);
    whole_file_destroy(&record);
    if (done)
        scribe->recorded_from = from;
    return done;
}

static bool announce(void *context, const char *lines, size_t size, struct error *error)
{
    (void)error;
    const struct scribe *scribe = context;
    publisher_send(scribe->centre->publisher, scribe->kind == WORK_CURRENT ? "tdoa" : "late",
                   scribe->tdoa_table.header, lines, size);
    watch_rows(scribe->centre->watch, lines, size);
    return true;
}

static bool lock_day(struct scribe *scribe, struct error *error)
{
    scribe->lock = day_table_lock(scribe->job.out_dir, TDOA_FOLDER, scribe->work.day, error);
    return scribe->lock != NULL;
}

static bool write_tables(struct scribe *scribe, struct error *error)
{
    return patch_apply(scribe->rows, error) &&
           patch_pour(scribe->rows, (struct line_sink){announce, scribe}, error) &&
           patch_apply(scribe->skipped, error) &&
           (!patch_changed(scribe->rows) || record_settings(scribe, error));
}

/* The lock comes before the reading, so that late work on frames that come meanwhile is written
 * after this. Seconds that the table has passed are left unwritten, which makes them late. */
static bool do_current(struct scribe *scribe, bool *all_read, struct error *error)
{
    struct work *work = &scribe->work;
    return lock_day(scribe, error) && patch_last_row(scribe->rows, &work->last_row, error) &&
           (work->last_row >= work->spans[0].first ||
            (correlate_spans(scribe, all_read, error) && write_tables(scribe, error)));
}

static bool do_late(struct scribe *scribe, bool *all_read, double *rest_s, struct error *error)
{
    if (!correlate_spans(scribe, all_read, error) || !lock_day(scribe, error))
        return false;
    double began_s = parallel_clock_s();
    bool done = write_tables(scribe, error);
    *rest_s = REST_PER_REWRITE * (parallel_clock_s() - began_s);
    /* Rows may be in the table even after a failure, and the frontier must know. */
    struct error later;
    return patch_last_row(scribe->rows, &scribe->work.last_row, done ? error : &later) && done;
}

struct step scribe_step(struct scribe *scribe, struct error *error)
{
    struct work *work = &scribe->work;
    struct ledger *ledger = scribe->centre->ledger;
    struct step step = {STEP_IDLE, 0};
    if (!ledger_take_work(ledger, scribe->kind, parallel_clock_s(), work))
        return step;
    bool all_read = true;
    scribe->rows = patch_create(scribe->job.out_dir, &scribe->tdoa_table, work->day, error);
    scribe->skipped = patch_create(scribe->job.out_dir, &SKIPPED_TABLE, work->day, error);
    bool done = scribe->rows && scribe->skipped &&
                (scribe->kind == WORK_CURRENT ? do_current(scribe, &all_read, error)
                                              : do_late(scribe, &all_read, &step.rest_s, error));
    for (size_t i = 0; !done && i < work->count; i++)
        work->spans[i].written = false;
    step.outcome = done && all_read ? STEP_DONE : STEP_FAILED;
    if (step.outcome == STEP_FAILED)
        work->retry_s = error->of_system ? SYSTEM_RETRY_S : OTHER_RETRY_S;
    ledger_end_work(ledger, work, parallel_clock_s());
    file_lock_release(&scribe->lock);
    patch_destroy(&scribe->rows);
    patch_destroy(&scribe->skipped);
    return step;
}
