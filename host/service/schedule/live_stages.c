#include "host/service/schedule/live_stages.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "core/text/text_reader.h"
#include "host/results/day_table.h"
#include "host/results/satellite_job.h"
#include "host/run/fleet.h"
#include "host/service/intake/layout.h"
#include "host/stages/bin_stage.h"
#include "host/stages/orbit/history.h"
#include "host/stages/stages.h"
#include "od/network/locate.h"

/* While a backlog drains, these stages get at most a quarter of the time. */
#define REST_PER_RUN 3.0

enum { MESSAGE_BYTES = 1 << 18 };

/* Rows of a table on their way to the subscribers. */
struct topic {
    struct publisher *publisher;
    const char *name, *satellite;
    struct utc_span span;
    struct lines header, rows;
};

static void send_rows(struct topic *topic)
{
    if (topic->rows.size > 0)
        publisher_send(topic->publisher, topic->name, topic->satellite, topic->header.text,
                       topic->rows.text, topic->rows.size);
    topic->rows.size = 0;
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct topic *topic = context;
    if (line->number == 1)
        return lines_append(&topic->header, line->text, line->length + 1, error);
    char cell[UTC_TEXT_SIZE];
    snprintf(cell, sizeof cell, "%.*s", (int)strcspn(line->text, ","), line->text);
    struct utc time;
    if (!utc_parse(cell, &time, NULL) || !utc_span_holds(topic->span, time))
        return true;
    if (topic->rows.size + line->length >= MESSAGE_BYTES)
        send_rows(topic);
    line->text[line->length] = '\n';
    return lines_append(&topic->rows, line->text, line->length + 1, error);
}

/* The rows from `from` to the end of `last_day`. Takes `path`, which is NULL after a failure. */
static bool publish(const struct centre *centre, const char *name, char *path, struct utc from,
                    int32_t last_day, struct error *error)
{
    struct topic topic = {centre->publisher, name, centre->job.network->satellite.section,
                          .span = {from, utc_span_of_day(last_day).to}};
    bool done = path && (!centre->publisher || path_is_missing(path) ||
                         text_reader_each(path, take_line, &topic, error));
    send_rows(&topic);
    free(topic.header.text);
    free(topic.rows.text);
    free(path);
    return done;
}

static bool publish_bins(const struct centre *centre, const char *folder, struct utc from,
                         struct error *error)
{
    char *path = day_file_path(centre->job.out_dir, folder, from.day, error);
    return publish(centre, folder, path, from, from.day, error);
}

/* After a stage has failed: as for `process`, a want of usable data is no fault. */
static bool only_lacks_data(const struct error *error)
{
    return error->kind != ERROR_USAGE && !error->of_system;
}

/* As only_lacks_data, and says why a stage gave nothing if it had something to read. */
static bool excuse(const struct job *job, uint64_t read, const char *output,
                   const struct error *error)
{
    if (only_lacks_data(error) && read > 0)
        note(job->notes, NOTE_WARNING, "no new %s: %s", output, error->text);
    return only_lacks_data(error);
}

static bool has_geometry(const struct network *network)
{
    struct error unused;
    return network_require_geometry(network, &unused);
}

/* `summary` is that of the averages. */
static bool locate(const struct centre *centre, const struct job *job, struct stage_summary summary,
                   struct error *error)
{
    bool located = stage_locate(job, &summary, error);
    if (located || summary.rows > 0)
        monitor_no_position(centre->monitor, job->network, located ? NULL : error->text);
    return (located || excuse(job, summary.rows, POSITIONS_FOLDER, error)) &&
           publish_bins(centre, POSITIONS_FOLDER, job->span.from, error);
}

/* To the end of the day, since a thin bin borrows seconds from any that is before it. */
static enum update_result renew_bins(const struct centre *centre, const struct update *update,
                                     struct error *error)
{
    struct job job = centre->job;
    job.span = utc_span_of_day(update->day);
    job.span.from.second = bin_edges_at(update->changed_from, job.network->average.bin_s).start;
    struct stage_summary summary = {0};
    bool averaged = stage_average(&job, &summary, error);
    bool done = (averaged || excuse(&job, summary.read, AVERAGES_FOLDER, error)) &&
                publish_bins(centre, AVERAGES_FOLDER, job.span.from, error);
    if (done && job.network->station_count >= LOCATE_LEAST_STATIONS && has_geometry(job.network))
        done = locate(centre, &job, summary, error);
    if (!done)
        return UPDATE_FAILED;
    return averaged ? UPDATE_DONE : UPDATE_UNREAD;
}

/* Moves `*last` on to the newest day, if the prediction that comes with that day uses `day`. */
static bool reach_prediction(const struct job *job, int32_t day, int32_t *last, struct error *error)
{
    struct utc_span later = {{day + 1, 0}, utc_span_all().to};
    struct day_set days = {0};
    if (!day_file_list(job->out_dir, AVERAGES_FOLDER, later, &days, error))
        return false;
    if (days.count > 0 && days.count <= (size_t)orbit_settings_days(&job->network->orbit) &&
        days.days[days.count - 1] > *last)
        *last = days.days[days.count - 1];
    day_set_release(&days);
    return true;
}

/* A step in a clock is carried to the history's end, so receipts say which days have changed. */
static struct utc_span history_changed_span(int32_t day)
{
    return (struct utc_span){{day - HISTORY_REACH, 0}, utc_span_all().to};
}

/* Of every day whose arc holds this one. */
static bool renew_orbits(const struct centre *centre, int32_t day, struct error *error)
{
    struct job job = centre->job;
    if (!has_geometry(job.network))
        return true;
    int reach = job.network->orbit.arc_days / 2;
    int32_t last = day + reach;
    if (!reach_prediction(&job, day, &last, error))
        return false;
    job.span = (struct utc_span){{day - reach, 0}, utc_span_of_day(last).to};
    if (history_is_wanted(&job.network->orbit)) {
        job.span = history_changed_span(day);
        job.mode = JOB_RESUME;
    }
    struct stage_summary summary = {0};
    return (stage_orbit(&job, NULL, &summary, error) || only_lacks_data(error)) &&
           publish(centre, ORBITS_FOLDER, path_format(error, "%s/orbits.csv", job.out_dir),
                   job.span.from, job.span.to.day, error);
}

static bool compress_day(const char *out_dir, const char *folder, int32_t day, struct error *error)
{
    struct file_lock *lock = results_lock(out_dir, TDOA_FOLDER, day, error);
    bool done = lock && day_file_convert(out_dir, folder, day, COMPRESS_ZSTD, error);
    file_lock_release(&lock);
    return done;
}

/* The tables that are appended to stay plain until a later day has rows. That is found at an update
 * of the later day or, after late rows, of their own. */
static bool compress_past(const struct job *job, int32_t day, struct error *error)
{
    static const char *const folders[] = {TDOA_FOLDER, SKIPPED_FOLDER};
    if (job->network->output.compress == COMPRESS_NONE)
        return true;
    struct day_set days = {0};
    bool done = day_file_list(job->out_dir, TDOA_FOLDER, utc_span_all(), &days, error);
    int32_t newest = days.count > 0 ? days.days[days.count - 1] : INT32_MIN;
    int32_t first = utc_span_all().from.day;
    for (size_t i = 0; i < days.count && days.days[i] < day; i++)
        first = days.days[i];
    day_set_release(&days);
    struct utc_span span = {{first, 0}, {day, 0}};
    for (size_t k = 0; done && k < ARRAY_LENGTH(folders); k++) {
        done = day_file_list(job->out_dir, folders[k], span, &days, error);
        for (size_t i = 0; done && i < days.count && days.days[i] < newest; i++)
            done = compress_day(job->out_dir, folders[k], days.days[i], error);
        day_set_release(&days);
    }
    return done;
}

/* Appended rows, and the names of replaced files, must outlast a power cut before blocks settle. */
static bool sync_results(const char *out_dir, int32_t day, struct error *error)
{
    static const char *const folders[] = {TDOA_FOLDER,      SKIPPED_FOLDER, AVERAGES_FOLDER,
                                          POSITIONS_FOLDER, ORBITS_FOLDER,  "."};
    bool done = layout_sync(day_file_path(out_dir, TDOA_FOLDER, day, error), error) &&
                layout_sync(day_file_path(out_dir, SKIPPED_FOLDER, day, error), error);
    for (size_t i = 0; done && i < ARRAY_LENGTH(folders); i++)
        done = layout_sync(path_format(error, "%s/%s", out_dir, folders[i]), error);
    return done;
}

bool live_stages_recover(const struct centre *centre, struct error *error)
{
    struct intake_block *blocks = NULL;
    size_t count = 0;
    bool done = intake_unsettled(centre->intake, &blocks, &count, error);
    for (size_t i = 0; done && i < count; i++)
        done = work_queue_recover(centre->queue, blocks[i], error);
    free(blocks);
    return done;
}

bool live_stages_expire(const struct centre *centre, struct error *error)
{
    int keep_days = centre->job.network->service.keep_days;
    if (keep_days == 0)
        return true;
    struct day_set days = {0};
    bool done = true;
    int32_t newest = NO_DAY;
    for (size_t i = 0; done && i < fleet_size(centre->job.network); i++) {
        char *folder =
            satellite_folder(centre->job.out_dir, fleet_member(centre->job.network, i), error);
        done = folder && day_file_list(folder, TDOA_FOLDER, utc_span_all(), &days, error);
        if (done && days.count > 0 && days.days[days.count - 1] > newest)
            newest = days.days[days.count - 1];
        day_set_release(&days);
        free(folder);
    }
    return done && (newest == NO_DAY || intake_expire(centre->intake, newest - keep_days, error));
}

static bool settle(const struct centre *centre, const struct update *update, struct error *error)
{
    bool all_settled = true;
    for (size_t i = 0; i < update->count; i++)
        all_settled &= intake_settle(centre->intake, update->blocks[i]);
    /* A write that failed part way can leave frames of which the work queue has not heard. */
    return (all_settled || live_stages_recover(centre, error)) && live_stages_expire(centre, error);
}

static enum update_result renew_satellite(const struct centre *whole, size_t member, bool orbits,
                                          const struct update *update, struct error *error)
{
    struct satellite_job own;
    const struct network *network = fleet_member(whole->job.network, member);
    if (!satellite_job_open(&own, &whole->job, network, error))
        return UPDATE_FAILED;
    struct centre centre = *whole;
    centre.job = own.job;
    enum update_result result = orbits ? UPDATE_DONE : renew_bins(&centre, update, error);
    if (orbits && !(renew_orbits(&centre, update->day, error) &&
                    compress_past(&own.job, update->day, error) &&
                    sync_results(own.out_dir, update->day, error)))
        result = UPDATE_FAILED;
    if (result == UPDATE_FAILED && network->satellite.section)
        error_prefix(error, "%s", network->satellite.section);
    satellite_job_close(&own);
    return result;
}

/* Gives the worst of `result` and the satellites' own. */
static enum update_result renew_each(const struct centre *centre, bool orbits,
                                     const struct update *update, enum update_result result,
                                     struct error *error)
{
    for (size_t i = 0; i < fleet_size(centre->job.network); i++) {
        struct error fault = {0};
        enum update_result own = renew_satellite(centre, i, orbits, update, &fault);
        result = own > result ? own : result;
        if (own == UPDATE_FAILED)
            *error = fault;
    }
    return result;
}

/* The orbits rest on the common clocks, and those on every satellite's averages. */
static enum update_result renew_all(const struct centre *centre, const struct update *update,
                                    struct error *error)
{
    enum update_result result = UPDATE_DONE;
    if (update->changed_from >= 0)
        result = renew_each(centre, false, update, result, error);
    if (!update->orbit_is_due)
        return result;
    struct job job = centre->job;
    job.span = history_changed_span(update->day);
    struct error fault;
    if (!stage_joint(&job, NULL, &fault)) {
        *error = fault;
        return UPDATE_FAILED;
    }
    return renew_each(centre, true, update, result, error);
}

struct step live_stages_step(const struct centre *centre, struct error *error)
{
    double began_s = parallel_clock_s();
    struct update update;
    if (!work_queue_take_update(centre->queue, began_s, &update))
        return (struct step){STEP_IDLE, 0};
    enum update_result result = renew_all(centre, &update, error);
    /* One satellite's failure must not hide the approaches of the others. */
    struct error later;
    if (update.orbit_is_due &&
        !fleet_run_pairs(&centre->job, result == UPDATE_FAILED ? &later : error))
        result = UPDATE_FAILED;
    double now_s = parallel_clock_s();
    bool settles = work_queue_end_update(centre->queue, &update, result, now_s);
    bool done = result != UPDATE_FAILED && (!settles || settle(centre, &update, error));
    return (struct step){done ? STEP_DONE : STEP_FAILED, REST_PER_RUN * (now_s - began_s)};
}
