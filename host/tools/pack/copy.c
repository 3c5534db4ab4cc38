#include "host/tools/pack/copy.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/archive/names.h"
#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/text/text.h"
#include "host/results/migrate.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"
#include "host/stages/correlate/sources.h"
#include "host/tools/pack/merge.h"

#define SETTINGS_MARK "; Written by geotdoa %s, which may replace it.\n"

enum { HOUR_S = 3600, HOURS = 24 };

struct worker {
    const struct copy_format *format;
    struct archive_reader *reader;
    uint64_t counts[TALLY_COUNTS];
    uint64_t frames, bytes;
    char tag[TAG_SIZE]; /* of its frames */
    bool shares_folder; /* with another transponder's */
    /* Of the hour in hand; the writer is made for its first frame. */
    struct copy_part part;
    void *writer;
};

struct copying {
    const struct job *job;
    const struct copy_format *format;
    struct network copied;   /* a shallow copy, whose stations' archives are the new ones */
    struct network *earlier; /* the settings of what the folder holds already, or NULL */
    struct file_lock *lock;
    char *settings_path, *lists_dir;
    struct sources sources;
    struct tally *tally;
    struct worker *workers;
    size_t worker_count;
    uint64_t total;
    atomic_uint_least64_t done;

    int32_t day, first, last;
    struct skipped_list *skipped; /* for each hour and station */
};

static bool take_frame(void *context, const struct frame *frame, struct error *error)
{
    struct worker *worker = context;
    if (!worker->writer)
        worker->writer = worker->format->create(&worker->part, error);
    if (!worker->writer || !worker->format->take(worker->writer, frame, error))
        return false;
    worker->shares_folder |= worker->part.shares_folder;
    if (*frame->tag)
        snprintf(worker->tag, sizeof worker->tag, "%s", frame->tag);
    return true;
}

static bool copy_second(struct worker *worker, const struct archive_index *index, int32_t second,
                        const struct skip_sink *skips, struct error *error)
{
    if (worker->format->every_frame)
        return archive_read_all(worker->reader, index, second,
                                &(struct frame_sink){take_frame, worker}, skips, error);
    struct frame frame;
    struct skip origin;
    enum read_result result =
        archive_read(worker->reader, index, second, &frame, &origin, skips, error);
    return result == READ_END || (result == READ_OK && take_frame(worker, &frame, error));
}

static bool copy_frames(struct copying *copying, struct worker *worker,
                        const struct archive_index *index, struct skipped_list *skipped,
                        struct error *error)
{
    const struct progress *progress = copying->job->progress;
    struct error list_error;
    struct skip_lister lister = {.list = skipped, .counts = worker->counts, .error = &list_error};
    for (int32_t second = 0; (second = archive_index_next(index, second)) >= 0; second++) {
        if (!copy_second(worker, index, second, &(struct skip_sink){sources_list_skip, &lister},
                         error))
            return false;
        uint64_t done = ++copying->done;
        if (done % 64 == 0 && done < copying->total)
            progress->show(progress->context, copying->format->command, "frames", (double)done,
                           (double)copying->total);
    }
    if (lister.failed)
        *error = list_error;
    return !lister.failed;
}

static bool copy_hour(void *context, size_t item, size_t worker_number, struct error *error)
{
    struct copying *copying = context;
    struct worker *worker = &copying->workers[worker_number];
    size_t station = item % copying->sources.count;
    int32_t hour = (int32_t)(item / copying->sources.count);
    int32_t first = hour * HOUR_S, last = hour == HOURS - 1 ? UTC_DAY_S : first + HOUR_S - 1;
    first = first > copying->first ? first : copying->first;
    last = last < copying->last ? last : copying->last;
    if (first > last)
        return true;
    worker->part = (struct copy_part){.station = &copying->copied.stations[station],
                                      .day = copying->day,
                                      .first = first,
                                      .last = last,
                                      .reader = worker->reader};
    struct archive_index *index =
        archive_index_create(copying->sources.archives[station], copying->day, first, last, error);
    bool done = index && copy_frames(copying, worker, index, &copying->skipped[item], error);
    archive_index_destroy(&index);
    if (worker->writer) {
        done = done && worker->format->commit(worker->writer, error);
        worker->format->destroy(worker->writer);
        worker->writer = NULL;
    }
    worker->frames += worker->part.frames;
    worker->bytes += worker->part.bytes;
    return done;
}

static bool write_skipped(const struct copying *copying, struct error *error)
{
    struct skipped_list all = {0};
    const struct skipped_list *opening = &copying->sources.dated;
    bool done = true;
    for (size_t row = 0; done && row < opening->count; row++)
        done =
            opening->rows[row].day != copying->day || skipped_list_copy(&all, opening, row, error);
    for (size_t item = 0; item < HOURS * copying->sources.count; item++) {
        done = done && skipped_list_copy_all(&all, &copying->skipped[item], error);
        skipped_list_clear(&copying->skipped[item]);
    }
    skipped_list_sort(&all);
    const char *out_dir = copying->lists_dir;
    struct file_lock *lock = done ? results_lock(out_dir, TDOA_FOLDER, copying->day, error) : NULL;
    struct day_table *table = lock ? day_table_create(out_dir, SKIPPED_FOLDER, copying->day,
                                                      copying->sources.span, SKIPPED_HEADER, error)
                                   : NULL;
    done = table && skipped_list_write(&all, table, error) && day_table_commit(table, error);
    day_table_destroy(&table);
    file_lock_release(&lock);
    skipped_list_release(&all);
    return done;
}

static bool copy_days(struct copying *copying, struct error *error)
{
    const struct sources *sources = &copying->sources;
    const struct progress *progress = copying->job->progress;
    struct utc_span span = sources->span;
    for (size_t n = 0; n < sources->count; n++)
        copying->total += archive_frame_estimate(sources->archives[n]);
    bool done = true;
    for (size_t n = 0; done && n < sources->day_count; n++) {
        copying->day = sources->days[n];
        copying->first = copying->day == span.from.day ? (int32_t)span.from.second : 0;
        copying->last = copying->day == span.to.day ? (int32_t)span.to.second : UTC_DAY_S;
        done = parallel_for(HOURS * sources->count, copying->worker_count, copy_hour, copying,
                            error) &&
               write_skipped(copying, error);
    }
    progress->show(progress->context, copying->format->command, "frames", (double)copying->total,
                   (double)copying->total);
    return done;
}

/* A folder with several needs a choice in its settings: the one copied last. */
static void choose_transponder(struct copying *copying)
{
    char *earlier = copying->earlier ? copying->earlier->satellite.transponder : NULL;
    char *tag = NULL, **chosen = &copying->copied.satellite.transponder;
    bool shared = false;
    for (size_t n = 0; n < copying->worker_count; n++) {
        tag = *copying->workers[n].tag ? copying->workers[n].tag : tag;
        shared |= copying->workers[n].shares_folder;
    }
    bool differs = tag && (shared || !name_suits_transponder(tag, earlier));
    if (!*chosen)
        *chosen = differs ? tag : earlier;
    if (differs)
        note(copying->job->notes, NOTE_INFO,
             "%s: %s also holds another transponder's frames, which are kept; choose between "
             "them with satellite.transponder",
             copying->format->command, copying->job->out_dir);
}

static bool write_settings(const struct copying *copying, struct error *error)
{
    for (size_t n = 0; n < copying->copied.station_count; n++) {
        if (!path_make_folders(copying->copied.stations[n].archive, error))
            return false;
    }
    struct whole_file *file = whole_file_create(copying->settings_path, error);
    if (!file)
        return false;
    fprintf(whole_file_stream(file), SETTINGS_MARK, copying->format->command);
    bool done = merge_write(copying->earlier, &copying->copied, copying->job->out_dir,
                            whole_file_stream(file), error) &&
                whole_file_commit(file, error);
    whole_file_destroy(&file);
    return done;
}

static bool find_within(const char *path, const char *folder, bool *within, struct error *error)
{
    char *route = path_relative(path, folder, error);
    if (!route)
        return false;
    *within |= strcmp(route, "..") != 0 && strncmp(route, "../", 3) != 0;
    free(route);
    return true;
}

/* Nothing may be written over the input or into it. */
static bool check_apart(const struct copying *copying, const char *folder, struct error *error)
{
    const struct network *network = copying->job->network;
    bool overlap = false;
    for (size_t n = 0; n < network->station_count; n++) {
        const struct station *station = &network->stations[n];
        if (!find_within(folder, station->archive, &overlap, error) ||
            !find_within(station->archive, folder, &overlap, error))
            return false;
        if (overlap)
            return FAIL_USAGE(error, "%s overlaps the archive of %s: choose another folder with -o",
                              folder, station->name);
    }
    if (!find_within(network->path, copying->settings_path, &overlap, error))
        return false;
    FILE *old = fopen(copying->settings_path, "re");
    if (old) {
        char line[128], mark[sizeof line];
        snprintf(mark, sizeof mark, SETTINGS_MARK, copying->format->command);
        overlap |= !fgets(line, sizeof line, old) || strcmp(line, mark) != 0;
        fclose(old);
    }
    return !overlap || FAIL_USAGE(error, "%s would replace %s: choose another folder with -o",
                                  copying->format->command, copying->settings_path);
}

static bool name_outputs(struct copying *copying, const char *folder, struct error *error)
{
    const struct network *network = copying->job->network;
    /* The satellites of a fleet share its folder, and the settings there name them all. */
    bool shares = copying->job->fleet_dir == copying->job->out_dir;
    copying->copied = shares ? *network->satellite.fleet : *network;
    copying->copied.stations = array_create(network->station_count, sizeof(struct station), error);
    for (size_t n = 0; copying->copied.stations && n < network->station_count; n++) {
        struct station *station = &copying->copied.stations[n];
        *station = network->stations[n];
        char *name = path_safe_name(station->name, error);
        station->archive = name ? path_format(error, "%s/%s", folder, name) : NULL;
        free(name);
        if (!station->archive)
            return false;
    }
    /* The lists that go with a folder's results stay as they are. */
    const char *out_dir = copying->job->out_dir;
    char *own = shares ? satellite_folder(out_dir, network, error) : text_copy(out_dir, error);
    char *results = own ? path_format(error, "%s/" TDOA_FOLDER, own) : NULL;
    if (results)
        copying->lists_dir = access(results, F_OK)
                                 ? path_format(error, "%s", own)
                                 : path_format(error, "%s/%s", own, copying->format->command);
    free(results);
    free(own);
    copying->settings_path = path_format(error, "%s/network.ini", out_dir);
    return copying->copied.stations && copying->lists_dir && copying->settings_path;
}

/* Two copies into one folder take turns, since each rewrites files that the other would add to. */
static bool enter_folder(struct copying *copying, struct error *error)
{
    copying->lock = results_lock(copying->job->out_dir, "network.ini", NO_DAY, error);
    if (!copying->lock || path_is_missing(copying->settings_path))
        return copying->lock != NULL;
    copying->earlier = network_load(copying->settings_path, NULL, 0, NULL, error);
    return copying->earlier && merge_prepare(copying->earlier, &copying->copied, error);
}

static bool prepare(struct copying *copying, struct error *error)
{
    size_t stations = copying->job->network->station_count;
    struct path_text folder = path_print("%s/%s", copying->job->out_dir, copying->format->folder);
    bool named =
        name_outputs(copying, folder.text, error) && check_apart(copying, folder.text, error);
    if (!named || !enter_folder(copying, error))
        return false;
    copying->tally = tally_create(stations, error);
    copying->skipped = array_create(HOURS * stations, sizeof *copying->skipped, error);
    copying->workers = array_create(parallel_cores(), sizeof *copying->workers, error);
    if (!copying->tally || !copying->skipped || !copying->workers)
        return false;
    for (size_t cores = parallel_cores(); copying->worker_count < cores;) {
        struct worker *worker = &copying->workers[copying->worker_count++];
        worker->reader = archive_reader_create(error);
        worker->format = copying->format;
        if (!worker->reader)
            return false;
    }
    return true;
}

static bool copy(struct copying *copying, struct stage_summary *summary, struct error *error)
{
    const struct job *job = copying->job;
    bool is_part = utc_compare(job->span.from, utc_span_all().from) > 0 ||
                   utc_compare(job->span.to, utc_span_all().to) < 0;
    struct job lists = *job;
    lists.out_dir = copying->lists_dir;
    if (!results_migrate(&lists, error) ||
        !sources_open(&copying->sources, job, copying->tally, error) ||
        !skipped_write_undated(copying->lists_dir, &copying->sources.undated, is_part, error) ||
        !copy_days(copying, error))
        return false;

    const char *command = copying->format->command;
    uint64_t frames = 0, bytes = 0, *counts = copying->tally->counts;
    for (size_t n = 0; n < copying->worker_count; n++) {
        struct worker *worker = &copying->workers[n];
        frames += worker->frames;
        bytes += worker->bytes;
        counts[TALLY_DAMAGED] += worker->counts[TALLY_DAMAGED];
        counts[TALLY_NOT_WANTED] += worker->counts[TALLY_NOT_WANTED];
    }
    summary->rows += frames;
    summary->damaged += counts[TALLY_DAMAGED];
    if (counts[TALLY_DAMAGED] || counts[TALLY_NOT_WANTED])
        note(job->notes, counts[TALLY_DAMAGED] ? NOTE_WARNING : NOTE_INFO,
             "%s: skipped %" PRIu64 " damaged and %" PRIu64 " other pieces; see %s/skipped/",
             command, counts[TALLY_DAMAGED], counts[TALLY_NOT_WANTED], copying->lists_dir);
    if (frames == 0)
        return FAIL(error, "%s: the archives hold no usable frame%s", job->network->path,
                    is_part ? " between --from and --to" : "");
    if (copying->copied.satellite_count == 0)
        choose_transponder(copying);
    if (!write_settings(copying, error))
        return false;
    note(job->notes, NOTE_INFO, "%s: %" PRIu64 " frames in %.1f MB; their settings are in %s",
         command, frames, (double)bytes / 1e6, copying->settings_path);
    return true;
}

static void release(struct copying *copying)
{
    size_t stations = copying->job->network->station_count;
    for (size_t n = 0; n < copying->worker_count; n++)
        archive_reader_destroy(&copying->workers[n].reader);
    for (size_t n = 0; copying->skipped && n < HOURS * stations; n++)
        skipped_list_release(&copying->skipped[n]);
    for (size_t n = 0; copying->copied.stations && n < stations; n++)
        free(copying->copied.stations[n].archive);
    sources_close(&copying->sources);
    free(copying->copied.stations);
    free(copying->workers);
    free(copying->skipped);
    free(copying->tally);
    free(copying->lists_dir);
    free(copying->settings_path);
    network_destroy(&copying->earlier);
    file_lock_release(&copying->lock);
}

bool copy_archives(const struct job *job, const struct copy_format *format,
                   struct stage_summary *summary, struct error *error)
{
    struct copying copying = {.job = job, .format = format};
    bool done = network_require_archives(job->network, error) && prepare(&copying, error) &&
                copy(&copying, summary, error);
    release(&copying);
    return done;
}
