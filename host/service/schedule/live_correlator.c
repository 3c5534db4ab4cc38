#include "host/service/schedule/live_correlator.h"

#include <inttypes.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/provenance.h"
#include "host/results/satellite_job.h"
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

/* One satellite's, followed by those of the rest of the fleet. */
struct live_correlator {
    const struct centre *centre;
    struct live_correlator *next;
    size_t member;
    struct satellite_job own;
    enum work_kind kind;
    struct job job;
    struct network network; /* the satellite's, with the frame logs for archives */
    struct sources sources;
    struct log_cursor *cursors; /* one a station; the last satellite's, which all share */
    struct worker_pool *pool;   /* made when first needed, and again after a failure */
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

static bool point_at_logs(struct live_correlator *live, struct error *error)
{
    const struct network *network = live->own.job.network;
    struct station *stations = array_create(network->station_count, sizeof *stations, error);
    live->network = *network;
    live->network.stations = stations;
    live->network.station_count = 0;
    for (size_t i = 0; stations && i < network->station_count; i++) {
        stations[i] = network->stations[i];
        stations[i].archive = intake_folder(live->centre->job.out_dir, stations[i].name, error);
        if (!stations[i].archive)
            return false;
        live->network.station_count++;
    }
    return stations != NULL;
}

struct live_correlator *live_correlator_create(const struct centre *centre, enum work_kind kind,
                                               struct error *error)
{
    const struct network *fleet = centre->job.network;
    struct live_correlator *first = NULL;
    for (size_t member = fleet_size(fleet); member-- > 0;) {
        struct live_correlator *live = array_create(1, sizeof *live, error);
        if (live) {
            live->centre = centre;
            live->next = first;
            live->cursors = first
                                ? first->cursors
                                : array_create(fleet->station_count, sizeof *live->cursors, error);
            live->member = member;
            live->kind = kind;
            live->recorded_from.day = -1;
            first = live;
        }
        if (!live || !live->cursors ||
            !satellite_job_open(&live->own, &centre->job, fleet_member(fleet, member), error) ||
            !(live->tally = tally_create(fleet->station_count, error)) ||
            !point_at_logs(live, error)) {
            live_correlator_destroy(&first);
            break;
        }
        live->job = live->own.job;
        live->job.network = &live->network;
    }
    return first;
}

void live_correlator_destroy(struct live_correlator **live)
{
    for (struct live_correlator *self; (self = *live); free(self)) {
        *live = self->next;
        worker_pool_destroy(&self->pool);
        spare_release(&self->spare);
        for (size_t i = 0; i < self->network.station_count; i++)
            free(self->network.stations[i].archive);
        free(self->network.stations);
        free(self->tally);
        free(self->next ? NULL : self->cursors);
        satellite_job_close(&self->own);
    }
}

static bool gather(void *context, const struct batch_output *output, struct error *error)
{
    struct live_correlator *live = context;
    monitor_rows(live->centre->monitor, live->member, output->values);
    return tdoa_day_write(&live->tables, output->rows, output->skipped, error);
}

static struct utc_span span_of(const struct work *work, size_t i)
{
    return sources_whole_seconds(
        (struct utc_span){{work->day, work->spans[i].first}, {work->day, work->spans[i].last}});
}

static bool is_recorded(const struct live_correlator *live)
{
    return live->work.day == live->recorded_from.day &&
           live->work.spans[0].first >= live->recorded_from.second;
}

static bool run_pool(struct live_correlator *live, const struct work_span *span,
                     struct error *error)
{
    int32_t day = live->work.day;
    /* Opening the block's log alone costs the same however many years the folder holds. */
    char *log = layout_log_path("", layout_block_of(day, span->first), error);
    if (!log)
        return false;
    live->job.span = (struct utc_span){{day, span->first}, {day, span->last}};
    live->sources = (struct sources){.only = log + 1, .cursors = live->cursors};
    bool done = sources_open(&live->sources, &live->job, live->tally, error);
    if (done && !live->pool)
        live->pool =
            worker_pool_create(&live->job, &live->sources, live->centre->correlator, error);
    struct worker_pool_task task = {day,
                                    span->first,
                                    (int32_t)live->sources.span.to.second,
                                    gather,
                                    live,
                                    live->tally,
                                    live->tables.read,
                                    .wants_values = true};
    const char *transponder = done ? sources_transponder(&live->sources, &live->job) : NULL;
    if (transponder)
        snprintf(live->transponder, sizeof live->transponder, "%s", transponder);
    if (done && !is_recorded(live))
        live->centre_hz = downlink_of_frames_hz(&live->network, live->sources.archives, transponder,
                                                day, task.first, task.last);
    done = done && live->pool && worker_pool_correlate(live->pool, &task, error);
    if (!done)
        worker_pool_destroy(&live->pool);
    sources_close(&live->sources);
    free(log);
    return done;
}

/* A span that cannot be read does not hold back the others. */
static bool correlate_spans(struct live_correlator *live, bool *all_read, struct error *error)
{
    struct tdoa_day *tables = &live->tables;
    tally_clear(live->tally);
    for (size_t i = 0; i < live->work.count; i++) {
        struct work_span *span = &live->work.spans[i];
        if (i > 0 && !(day_table_add_span(tables->rows, span_of(&live->work, i), error) &&
                       day_table_add_span(tables->skipped, span_of(&live->work, i), error)))
            return false;
        struct error fault;
        span->written = run_pool(live, span, &fault);
        if (span->written)
            continue;
        *error = fault;
        *all_read = false;
        if (!day_table_drop_span(tables->rows) || !day_table_drop_span(tables->skipped))
            return false;
    }
    const uint64_t *counts = live->tally->counts;
    bool fits = counts[TALLY_ROWS] || counts[TALLY_PAIRS_NO_PEAK] ||
                !(counts[TALLY_FRAMES_PAIRED] || counts[TALLY_FRAMES_DETECTED]);
    tables->keep.read = fits ? tables->read : NULL;
    if (live->tally->counts[TALLY_PAIRS_MISFIT])
        note(live->job.notes, NOTE_WARNING,
             "correlator.window and offset do not fit some pairs, which skipped/ lists: %s",
             live->tally->misfit);
    if (live->tally->counts[TALLY_FRAMES_DETECTED] && !live->warned_of_detected) {
        live->warned_of_detected = true;
        note(live->job.notes, NOTE_WARNING,
             "detected frames give no rows, and skipped/ lists them: " TALLY_WHY_NOT_DETECTED
             "; set send = iq at their stations");
    }
    return true;
}

static bool record_settings(struct live_correlator *live, const char *transponder,
                            struct error *error)
{
    struct utc from = {live->work.day, live->work.spans[0].first};
    if (is_recorded(live))
        return true;
    struct provenance run = {from.day,       (int32_t)from.second,
                             UTC_DAY_S,      correlator_describe(live->centre->correlator),
                             transponder,    live->tables.keep.kept > 0,
                             live->centre_hz};
    bool done = provenance_record(&live->job, &run, error);
    if (done)
        live->recorded_from = from;
    return done;
}

static bool announce(void *context, const char *lines, size_t size, struct error *error)
{
    (void)error;
    const struct live_correlator *live = context;
    publisher_send(live->centre->publisher, live->kind == WORK_CURRENT ? "tdoa" : "late",
                   live->network.satellite.section, tdoa_header(&live->network), lines, size);
    return true;
}

static bool lock_day(struct live_correlator *live, struct error *error)
{
    live->lock = results_lock(live->job.out_dir, TDOA_FOLDER, live->work.day, error);
    return live->lock != NULL;
}

static bool write_tables(struct live_correlator *live, struct error *error)
{
    struct tdoa_day *tables = &live->tables;
    const char *transponder = live->network.satellite.transponder;
    transponder = transponder || !*live->transponder ? transponder : live->transponder;
    if (!tdoa_day_commit(tables, transponder, error))
        return false;
    if (tables->keep.kept > 0)
        note(live->job.notes, NOTE_WARNING,
             "%" PRIu64 " rows cannot be made again, and stay as they were: %s", tables->keep.kept,
             tables->keep.read ? tables->keep.why : "the settings fit none of their frames");
    return !day_table_changed(tables->rows) ||
           (day_table_pour(tables->rows, (struct line_sink){announce, live}, error) &&
            record_settings(live, transponder, error));
}

/* The lock comes before the reading, so that late work on frames that come meanwhile is written
 * after this. Seconds that the table has passed are left unwritten, which makes them late. */
static bool do_current(struct live_correlator *live, bool *all_read, struct error *error)
{
    struct work *work = &live->work;
    return lock_day(live, error) && day_table_look(live->tables.rows, &work->last_row, error) &&
           (work->last_row >= work->spans[0].first ||
            (correlate_spans(live, all_read, error) && write_tables(live, error)));
}

/* The tables are copied without the lock, so that current rows go on being appended. */
static bool do_late(struct live_correlator *live, bool *all_read, double *rest_s,
                    struct error *error)
{
    struct tdoa_day *tables = &live->tables;
    if (!correlate_spans(live, all_read, error) || !lock_day(live, error) ||
        !day_table_look(tables->rows, NULL, error) || !day_table_look(tables->skipped, NULL, error))
        return false;
    file_lock_release(&live->lock);
    double began_s = parallel_clock_s();
    if (!day_table_merge(tables->rows, error) || !day_table_merge(tables->skipped, error) ||
        !lock_day(live, error))
        return false;
    bool done = write_tables(live, error);
    *rest_s = REST_PER_REWRITE * (parallel_clock_s() - began_s);
    /* Rows may be in the table even after a failure, and the frontier must know. */
    struct error later;
    return day_table_look(tables->rows, &live->work.last_row, done ? error : &later) && done;
}

/* Leaves the day's lock held. */
static bool do_work(struct live_correlator *live, double *rest_s, struct error *error)
{
    struct work *work = &live->work;
    bool all_read = true;
    bool done = tdoa_day_open(&live->tables, &live->job, span_of(work, 0),
                              work->spans[work->count - 1].last, error);
    day_table_set_live(live->tables.rows, &live->spare);
    day_table_set_live(live->tables.skipped, NULL);
    done = done && (live->kind == WORK_CURRENT ? do_current(live, &all_read, error)
                                               : do_late(live, &all_read, rest_s, error));
    for (size_t i = 0; !done && i < work->count; i++)
        work->spans[i].written = false;
    if (!done || !all_read)
        spare_release(&live->spare); /* the disk may be full */
    live->worked_s = parallel_clock_s();
    tdoa_day_close(&live->tables);
    /* So that memory does not grow with the fleet. */
    if (live->next || live->member > 0)
        worker_pool_destroy(&live->pool);
    return done && all_read;
}

static void release_old_spares(struct live_correlator *live)
{
    for (; live; live = live->next)
        if (live->spare.table && parallel_clock_s() > live->worked_s + SPARE_KEPT_S &&
            work_queue_state(live->centre->queue).frontier.day != live->work.day)
            spare_release(&live->spare);
}

struct step live_correlator_step(struct live_correlator *live, struct error *error)
{
    struct work_queue *queue = live->centre->queue;
    struct work taken, work;
    if (!work_queue_take_work(queue, live->kind, parallel_clock_s(), &taken)) {
        release_old_spares(live);
        return (struct step){STEP_IDLE, 0};
    }
    struct step step = {STEP_DONE, 0};
    work = taken;
    for (size_t i = 0; i < work.count; i++)
        work.spans[i].written = true;
    for (struct live_correlator *each = live; each; each = each->next) {
        if (!(taken.satellites >> each->member % 64 & 1))
            continue;
        each->work = taken;
        double rest_s = 0;
        struct error fault = {0};
        if (!do_work(each, &rest_s, &fault)) {
            step.outcome = STEP_FAILED;
            work.retry_s = fault.of_system ? SYSTEM_RETRY_S : OTHER_RETRY_S;
            *error = fault;
            if (each->network.satellite.section)
                error_prefix(error, "%s", each->network.satellite.section);
        }
        if (each->next)
            file_lock_release(&each->lock);
        step.rest_s += rest_s;
        work.last_row = each->work.last_row > work.last_row ? each->work.last_row : work.last_row;
        for (size_t i = 0; i < work.count; i++) {
            work.spans[i].written &= each->work.spans[i].written;
            work.spans[i].partly |= each->work.spans[i].written;
        }
    }
    work_queue_end_work(queue, &work, parallel_clock_s());
    for (; live; live = live->next)
        file_lock_release(&live->lock);
    return step;
}
