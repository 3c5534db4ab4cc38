#include "host/service/schedule/live_correlator.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/results/provenance.h"
#include "host/results/tdoa_day.h"
#include "host/service/intake/layout.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/stages/downlink.h"

/* A full disk may soon be freed; anything else waits for the operator. */
#define SYSTEM_RETRY_S 2.0
#define OTHER_RETRY_S 60.0
/* Late rows keep the disk busy for at most a tenth of the time. */
#define REST_PER_REWRITE 9.0
/* Of a day that is over. */
#define SPARE_KEPT_S 600.0

struct scribe {
    const struct centre *centre;
    enum work_kind kind;
    struct job job;
    struct network network; /* the centre's, with the frame logs for archives */
    struct sources sources;
    struct crew *crew; /* made when first needed, and again after a failure */
    struct tally *tally;
    bool warned_of_detected;
    struct utc recorded_from; /* state/ names these settings from here to the end of that day */

    struct work work;
    struct file_lock *lock;
    struct tdoa_day tables;
    struct spare spare; /* of tdoa/ */
    double worked_s;
    char transponder[sizeof(struct results_value)]; /* of the frames; "" if unknown */
    double centre_hz;                               /* of the frames, for the next record */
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
    spare_release(&(*scribe)->spare);
    for (size_t i = 0; i < (*scribe)->network.station_count; i++)
        free((*scribe)->network.stations[i].archive);
    free((*scribe)->network.stations);
    free((*scribe)->tally);
    free(*scribe);
    *scribe = NULL;
}

static bool gather(void *context, const struct batch_output *output, struct error *error)
{
    struct scribe *scribe = context;
    watch_rows(scribe->centre->watch, output->values);
    return tdoa_day_write(&scribe->tables, output->rows, output->skipped, error);
}

static struct utc_span span_of(const struct work *work, size_t i)
{
    return sources_whole_seconds(
        (struct utc_span){{work->day, work->spans[i].first}, {work->day, work->spans[i].last}});
}

static bool is_recorded(const struct scribe *scribe)
{
    return scribe->work.day == scribe->recorded_from.day &&
           scribe->work.spans[0].first >= scribe->recorded_from.second;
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
    struct crew_task task = {day,
                             span->first,
                             (int32_t)scribe->sources.span.to.second,
                             gather,
                             scribe,
                             scribe->tally,
                             scribe->tables.read,
                             true};
    const char *transponder = done ? sources_transponder(&scribe->sources, &scribe->job) : NULL;
    if (transponder)
        snprintf(scribe->transponder, sizeof scribe->transponder, "%s", transponder);
    if (done && !is_recorded(scribe))
        scribe->centre_hz = downlink_of_frames_hz(&scribe->network, scribe->sources.archives,
                                                  transponder, day, task.first, task.last);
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
    struct tdoa_day *tables = &scribe->tables;
    tally_clear(scribe->tally);
    for (size_t i = 0; i < scribe->work.count; i++) {
        struct work_span *span = &scribe->work.spans[i];
        if (i > 0 && !(day_table_add_span(tables->rows, span_of(&scribe->work, i), error) &&
                       day_table_add_span(tables->skipped, span_of(&scribe->work, i), error)))
            return false;
        struct error fault;
        span->written = run_crew(scribe, span, &fault);
        if (span->written)
            continue;
        *error = fault;
        *all_read = false;
        if (!day_table_drop_span(tables->rows) || !day_table_drop_span(tables->skipped))
            return false;
    }
    const uint64_t *counts = scribe->tally->counts;
    bool fits = counts[TALLY_ROWS] || counts[TALLY_PAIRS_NO_PEAK] ||
                !(counts[TALLY_FRAMES_PAIRED] || counts[TALLY_FRAMES_DETECTED]);
    tables->keep.read = fits ? tables->read : NULL;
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

static bool record_settings(struct scribe *scribe, const char *transponder, struct error *error)
{
    struct utc from = {scribe->work.day, scribe->work.spans[0].first};
    if (is_recorded(scribe))
        return true;
    struct provenance run = {from.day,         (int32_t)from.second,
                             UTC_DAY_S,        correlator_describe(scribe->centre->correlator),
                             transponder,      scribe->tables.keep.kept > 0,
                             scribe->centre_hz};
    bool done = provenance_record(&scribe->job, &run, error);
    if (done)
        scribe->recorded_from = from;
    return done;
}

static bool announce(void *context, const char *lines, size_t size, struct error *error)
{
    (void)error;
    const struct scribe *scribe = context;
    publisher_send(scribe->centre->publisher, scribe->kind == WORK_CURRENT ? "tdoa" : "late",
                   tdoa_header(&scribe->network), lines, size);
    return true;
}

static bool lock_day(struct scribe *scribe, struct error *error)
{
    scribe->lock = results_lock(scribe->job.out_dir, TDOA_FOLDER, scribe->work.day, error);
    return scribe->lock != NULL;
}

static bool write_tables(struct scribe *scribe, struct error *error)
{
    struct tdoa_day *tables = &scribe->tables;
    const char *transponder = *scribe->transponder ? scribe->transponder : NULL;
    if (!tdoa_day_commit(tables, transponder, error))
        return false;
    if (tables->keep.kept > 0)
        note(scribe->job.notes, NOTE_WARNING,
             "%" PRIu64 " rows cannot be made again, and stay as they were: %s", tables->keep.kept,
             tables->keep.read ? tables->keep.why : "the settings fit none of their frames");
    return !day_table_changed(tables->rows) ||
           (day_table_pour(tables->rows, (struct line_sink){announce, scribe}, error) &&
            record_settings(scribe, transponder, error));
}

/* The lock comes before the reading, so that late work on frames that come meanwhile is written
 * after this. Seconds that the table has passed are left unwritten, which makes them late. */
static bool do_current(struct scribe *scribe, bool *all_read, struct error *error)
{
    struct work *work = &scribe->work;
    return lock_day(scribe, error) && day_table_look(scribe->tables.rows, &work->last_row, error) &&
           (work->last_row >= work->spans[0].first ||
            (correlate_spans(scribe, all_read, error) && write_tables(scribe, error)));
}

/* The tables are copied without the lock, so that current rows go on being appended. */
static bool do_late(struct scribe *scribe, bool *all_read, double *rest_s, struct error *error)
{
    struct tdoa_day *tables = &scribe->tables;
    if (!correlate_spans(scribe, all_read, error) || !lock_day(scribe, error) ||
        !day_table_look(tables->rows, NULL, error) || !day_table_look(tables->skipped, NULL, error))
        return false;
    file_lock_release(&scribe->lock);
    double began_s = parallel_clock_s();
    if (!day_table_merge(tables->rows, error) || !day_table_merge(tables->skipped, error) ||
        !lock_day(scribe, error))
        return false;
    bool done = write_tables(scribe, error);
    *rest_s = REST_PER_REWRITE * (parallel_clock_s() - began_s);
    /* Rows may be in the table even after a failure, and the frontier must know. */
    struct error later;
    return day_table_look(tables->rows, &scribe->work.last_row, done ? error : &later) && done;
}

struct step scribe_step(struct scribe *scribe, struct error *error)
{
    struct work *work = &scribe->work;
    struct ledger *ledger = scribe->centre->ledger;
    struct step step = {STEP_IDLE, 0};
    if (!ledger_take_work(ledger, scribe->kind, parallel_clock_s(), work)) {
        if (scribe->spare.table && parallel_clock_s() > scribe->worked_s + SPARE_KEPT_S &&
            ledger_state(ledger).frontier.day != work->day)
            spare_release(&scribe->spare);
        return step;
    }
    bool all_read = true;
    bool done = tdoa_day_open(&scribe->tables, &scribe->job, span_of(work, 0),
                              work->spans[work->count - 1].last, error);
    day_table_set_live(scribe->tables.rows, &scribe->spare);
    day_table_set_live(scribe->tables.skipped, NULL);
    done = done && (scribe->kind == WORK_CURRENT ? do_current(scribe, &all_read, error)
                                                 : do_late(scribe, &all_read, &step.rest_s, error));
    for (size_t i = 0; !done && i < work->count; i++)
        work->spans[i].written = false;
    step.outcome = done && all_read ? STEP_DONE : STEP_FAILED;
    if (step.outcome == STEP_FAILED) {
        work->retry_s = error->of_system ? SYSTEM_RETRY_S : OTHER_RETRY_S;
        spare_release(&scribe->spare); /* the disk may be full */
    }
    scribe->worked_s = parallel_clock_s();
    ledger_end_work(ledger, work, scribe->worked_s);
    file_lock_release(&scribe->lock);
    tdoa_day_close(&scribe->tables);
    return step;
}
