/* A day is indexed in parts, and a part is cut into chunks of seconds. Each worker reads the next
 * chunk into its own lane, correlates it and formats its rows. The finished text waits in a small
 * ring until the chunks before it are written, so no worker waits for another's turn.
 *
 * Several devices take the day's seconds in turns of a fixed length. Which device makes a row then
 * follows from the settings alone, so the bytes do not depend on the run even if they are unlike.
 */
#include "host/stages/correlate/worker_pool.h"

#include <assert.h>
#include <pthread.h>
#include <stdlib.h>

#include "core/base/limits.h"
#include "core/base/parallel.h"
#include "core/base/size.h"

enum {
    BLOCK_S = 600,          /* no chunk crosses a multiple of this */
    INDEX_FRAMES = 1 << 19, /* at most, in the indexes of one part: a day of six stations */
    CHUNKS_A_WORKER = 4,    /* at least, so that a short archive is shared evenly too */
    SLOTS_A_WORKER = 2,
    TURN_PAIRS = 16384, /* at most, unless one period has more: a batch or two */
};

struct worker {
    struct batch *batch;           /* borrowed for a chunk */
    struct archive_reader *reader; /* made when first needed */
    struct tally *tally;
};

/* The output of one chunk. */
struct slot {
    struct lines rows;
    struct tdoa_rows values;
    struct skipped_list skipped;
    uint64_t frames;
    bool ready;
};

struct crew {
    const struct job *job;
    const struct sources *sources;
    struct correlator *correlator;
    struct worker *workers;
    size_t worker_count;
    double frames_expected;

    /* The part in hand. Chunk n is seconds[chunks[n]] up to seconds[chunks[n + 1]]. */
    const struct crew_task *task;
    int32_t first, last;
    int32_t turn_s; /* a divisor of BLOCK_S */
    struct archive_index *indexes[LIMIT_STATIONS];
    int32_t seconds[UTC_DAY_S + 1];
    size_t chunks[UTC_DAY_S + 2];

    pthread_mutex_t mutex; /* guards what follows, and the task's `take` */
    pthread_cond_t slot_freed;
    struct slot *slots; /* chunk n has slot n % slot_count to itself until it is ready */
    size_t slot_count;
    /* [device][worker_count]: the batches that no worker has, made as a device needs more at once.
     */
    struct batch **spares;
    size_t spare_counts[MOST_DEVICES];
    size_t written; /* chunks */
    bool failed;
    double frames_done;
};

/* With one lane a GPU would idle while the host reads. On a CPU device, a lane more than the cores
 * gained nothing (two cores of an AMD EPYC). */
static size_t lane_count(void)
{
    return parallel_cores() < 2 ? 2 : parallel_cores();
}

struct correlator *crew_open_device(const struct job *job, struct error *error)
{
    const struct correlator_settings *settings = &job->network->correlator;
    struct correlator_options options = {
        .device = settings->device,
        .backend = settings->backend,
        .interpolation = (uint32_t)settings->interpolation,
        .lanes = lane_count(),
        .method = correlator_method(settings->method, settings->search),
        .samples = (uint32_t)settings->samples,
        .notes = job->notes,
    };
    return correlator_create(&options, error);
}

static bool equip(struct crew *crew, struct error *error)
{
    const struct network *network = crew->job->network;
    size_t count = lane_count();
    crew->workers = array_create(count, sizeof *crew->workers, error);
    crew->slots = array_create(SLOTS_A_WORKER * count, sizeof *crew->slots, error);
    crew->spares = array_create(count * correlator_device_count(crew->correlator),
                                sizeof(struct batch *), error);
    if (!crew->workers || !crew->slots || !crew->spares)
        return false;
    crew->worker_count = count;
    crew->slot_count = SLOTS_A_WORKER * count;
    for (size_t i = 0; i < count; i++) {
        crew->workers[i].tally = tally_create(network->station_count, error);
        if (!crew->workers[i].tally)
            return false;
    }
    return true;
}

struct crew *crew_create(const struct job *job, const struct sources *sources,
                         struct correlator *correlator, struct error *error)
{
    struct crew *crew = array_create(1, sizeof *crew, error);
    if (!crew)
        return NULL;
    crew->job = job;
    crew->sources = sources;
    crew->correlator = correlator;
    pthread_mutex_init(&crew->mutex, NULL);
    pthread_cond_init(&crew->slot_freed, NULL);
    crew->frames_expected = sources->frames_expected;
    if (!equip(crew, error))
        crew_destroy(&crew);
    return crew;
}

void crew_destroy(struct crew **crew)
{
    struct crew *self = *crew;
    if (!self)
        return;
    for (size_t i = 0; i < self->worker_count; i++) {
        for (size_t device = 0; device < MOST_DEVICES; device++)
            if (i < self->spare_counts[device])
                batch_destroy(&self->spares[device * self->worker_count + i]);
        archive_reader_destroy(&self->workers[i].reader);
        free(self->workers[i].tally);
    }
    for (size_t i = 0; i < self->slot_count; i++) {
        free(self->slots[i].rows.text);
        free(self->slots[i].values.all);
        skipped_list_release(&self->slots[i].skipped);
    }
    pthread_cond_destroy(&self->slot_freed);
    pthread_mutex_destroy(&self->mutex);
    free(self->workers);
    free(self->slots);
    free(self->spares);
    free(self);
    *crew = NULL;
}

static void show_progress(const struct crew *crew, double total)
{
    const struct progress *progress = crew->job->progress;
    progress->show(progress->context, "correlate", "frames", crew->frames_done, total);
}

void crew_finish(const struct crew *crew)
{
    show_progress(crew, crew->frames_done);
}

/* The first of the sorted rows that is not before the given second. */
static size_t find_skipped(const struct skipped_list *list, int32_t day, int32_t second)
{
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        size_t middle = (low + high) / 2;
        const struct skipped_row *row = &list->rows[middle];
        if (row->day < day || (row->day == day && row->second < second))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool read_second(const struct crew *crew, const struct worker *worker, int32_t second,
                        const struct batch_output *output, uint64_t *frames, struct error *error)
{
    struct skip_lister lister = {output->skipped, output->tally->counts, .error = error};
    struct skip_sink sink = {sources_list_skip, &lister};
    for (size_t i = 0; i < crew->sources->count; i++) {
        struct frame frame;
        struct skip origin;
        enum read_result result =
            archive_read(worker->reader, crew->indexes[i], second, &frame, &origin, &sink, error);
        if (result == READ_FAILED || lister.failed)
            return false;
        /* A row that another site's frame gave before that was known must not stay. */
        if (output->rows && (result == READ_OK || lister.other_sites > 0))
            presence_add(crew->task->read, second, i);
        lister.other_sites = 0;
        if (result == READ_END)
            continue;
        ++*frames;
        if (!batch_add_frame(worker->batch, i, &frame, origin.file, origin.member, output, error))
            return false;
    }
    return batch_end_second(worker->batch, output, error);
}

/* Whether entry `i` of the seconds needs none of those before it in its batch. */
static bool starts_afresh(const struct crew *crew, size_t i)
{
    return i == 0 || crew->seconds[i - 1] < batch_lead_in(crew->job->network, crew->seconds[i]);
}

/* Reads the seconds before the task's first that bear on its rows. Nothing of them is reported. */
static bool read_lead_in(const struct crew *crew, const struct worker *worker, struct error *error)
{
    const struct network *network = crew->job->network;
    struct skipped_list skipped = {0};
    struct batch_output unreported = {.skipped = &skipped,
                                      .tally = tally_create(network->station_count, error)};
    uint64_t frames = 0;
    bool done = unreported.tally != NULL;
    for (int32_t second = batch_lead_in(network, crew->first); done && second < crew->first;
         second++) {
        done = read_second(crew, worker, second, &unreported, &frames, error);
        batch_omit_rows_so_far(worker->batch);
        if (done && batch_is_due(worker->batch, second, second + 1))
            done = batch_run(worker->batch, &unreported, error);
    }
    skipped_list_release(&skipped);
    free(unreported.tally);
    return done;
}

static size_t device_of(const struct crew *crew, size_t chunk)
{
    return (size_t)(crew->seconds[crew->chunks[chunk]] / crew->turn_s) %
           correlator_device_count(crew->correlator);
}

static bool fill_slot(const struct crew *crew, struct worker *worker, size_t chunk,
                      struct slot *slot, struct error *error)
{
    if (!worker->reader)
        worker->reader = archive_reader_create(error);
    if (worker->reader && !worker->batch)
        worker->batch =
            batch_create(crew->job->network, crew->correlator, device_of(crew, chunk), error);
    if (!worker->reader || !worker->batch)
        return false;
    slot->rows.size = slot->values.count = slot->frames = 0;
    skipped_list_clear(&slot->skipped);
    struct batch_output output = {&slot->rows, &slot->skipped, worker->tally,
                                  crew->task->wants_values ? &slot->values : NULL};
    size_t begin = crew->chunks[chunk];
    size_t end = crew->chunks[chunk + 1];

    const struct skipped_list *files = &crew->sources->dated;
    size_t files_end = find_skipped(files, crew->task->day, crew->seconds[end - 1] + 1);
    for (size_t i = find_skipped(files, crew->task->day, crew->seconds[begin]); i < files_end;
         i++) {
        if (!skipped_list_copy(&slot->skipped, files, i, error))
            return false;
    }
    batch_start_afresh(worker->batch);
    if (begin == 0 && !read_lead_in(crew, worker, error))
        return false;
    for (size_t i = begin; i < end; i++) {
        if (!read_second(crew, worker, crew->seconds[i], &output, &slot->frames, error))
            return false;
        bool due =
            i + 1 == end || batch_is_due(worker->batch, crew->seconds[i], crew->seconds[i + 1]);
        if (due && !batch_run(worker->batch, &output, error))
            return false;
    }
    skipped_list_sort(&slot->skipped);
    return true;
}

/* The mutex is held. */
static bool write_ready_slots(struct crew *crew, struct error *error)
{
    for (;; crew->written++) {
        struct slot *slot = &crew->slots[crew->written % crew->slot_count];
        if (!slot->ready)
            return true;
        slot->ready = false;
        struct batch_output output = {&slot->rows, &slot->skipped, NULL, &slot->values};
        if (!crew->task->take(crew->task->context, &output, error))
            return false;
        crew->frames_done += (double)slot->frames;
        if (crew->frames_done < crew->frames_expected)
            show_progress(crew, crew->frames_expected);
    }
}

static bool do_chunk(void *context, size_t chunk, size_t worker, struct error *error)
{
    struct crew *crew = context;
    const size_t device = device_of(crew, chunk);
    struct batch **spares = crew->spares + device * crew->worker_count;
    struct batch **own = &crew->workers[worker].batch;
    size_t *spare_count = &crew->spare_counts[device];
    pthread_mutex_lock(&crew->mutex);
    while (!crew->failed && chunk >= crew->written + crew->slot_count)
        pthread_cond_wait(&crew->slot_freed, &crew->mutex);
    bool abandoned = crew->failed;
    *own = !abandoned && *spare_count > 0 ? spares[--*spare_count] : NULL;
    pthread_mutex_unlock(&crew->mutex);
    if (abandoned)
        return true; /* the chunk that failed gives the error */

    struct slot *slot = &crew->slots[chunk % crew->slot_count];
    bool done = fill_slot(crew, &crew->workers[worker], chunk, slot, error);

    pthread_mutex_lock(&crew->mutex);
    if (*own)
        spares[(*spare_count)++] = *own;
    slot->ready = done;
    done = done && (crew->failed || write_ready_slots(crew, error));
    crew->failed |= !done;
    pthread_cond_broadcast(&crew->slot_freed);
    pthread_mutex_unlock(&crew->mutex);
    return done;
}

static bool index_station(void *context, size_t station, size_t worker, struct error *error)
{
    (void)worker;
    struct crew *crew = context;
    crew->indexes[station] =
        archive_index_create(crew->sources->archives[station], crew->task->day,
                             batch_lead_in(crew->job->network, crew->first), crew->last, error);
    return crew->indexes[station] != NULL;
}

/* Lists the part's seconds that have a frame or a skipped file, and returns how many. */
static size_t list_seconds(struct crew *crew)
{
    /* The list first serves as a mark for each second, and is then packed in place. */
    int32_t *marks = crew->seconds;
    size_t length = (size_t)(crew->last - crew->first) + 1;
    memset(marks, 0, length * sizeof *marks);
    for (size_t i = 0; i < crew->sources->count; i++) {
        int32_t second = archive_index_next(crew->indexes[i], crew->first);
        while (second >= 0) {
            marks[second - crew->first] = 1;
            second = second < crew->last ? archive_index_next(crew->indexes[i], second + 1) : -1;
        }
    }
    const struct skipped_list *files = &crew->sources->dated;
    size_t files_end = find_skipped(files, crew->task->day, crew->last + 1);
    for (size_t i = find_skipped(files, crew->task->day, crew->first); i < files_end; i++)
        marks[files->rows[i].second - crew->first] = 1;
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        if (marks[i])
            crew->seconds[count++] = crew->first + (int32_t)i;
    }
    return count;
}

/* The longest that is whole periods and divides a block. */
static int32_t turn_length_s(const struct crew *crew, size_t pairs_a_second)
{
    const struct correlator_settings *settings = &crew->job->network->correlator;
    const int32_t period_s = correlator_method(settings->method, settings->search)->period_s;
    int32_t turn_s = BLOCK_S;
    while (correlator_device_count(crew->correlator) > 1 && turn_s > period_s &&
           (BLOCK_S % turn_s != 0 || (size_t)turn_s * pairs_a_second > TURN_PAIRS))
        turn_s -= period_s;
    return turn_s;
}

/* Returns how many chunks. One is a batch of frames of the usual length at a byte a sample; larger
 * frames make it several batches. */
static size_t cut_chunks(struct crew *crew, size_t second_count)
{
    const struct correlator_settings *settings = &crew->job->network->correlator;
    size_t stations = crew->sources->count;
    assert(stations >= 2);
    size_t pairs = settings->baselines_of < 0 ? stations * (stations - 1) / 2 : stations - 1;
    struct correlator_limits limits = correlator_batch_limits(crew->correlator, 0);
    crew->turn_s = turn_length_s(crew, pairs);
    size_t longest = size_min(limits.pairs / pairs,
                              limits.sample_bytes / (stations * (size_t)settings->samples));
    longest = size_min(longest, second_count / (CHUNKS_A_WORKER * crew->worker_count));
    size_t count = 0;
    for (size_t i = 0; i < second_count; i++) {
        if (i == 0 || (i - crew->chunks[count - 1] >= longest && starts_afresh(crew, i)) ||
            crew->seconds[i] / crew->turn_s != crew->seconds[i - 1] / crew->turn_s)
            crew->chunks[count++] = i;
    }
    crew->chunks[count] = second_count;
    return count;
}

static bool do_part(struct crew *crew, struct error *error)
{
    size_t stations = crew->sources->count;
    bool done = parallel_for(stations, crew->worker_count, index_station, crew, error);
    if (done) {
        size_t chunk_count = cut_chunks(crew, list_seconds(crew));
        crew->written = 0;
        done = chunk_count == 0 ||
               parallel_for(chunk_count, crew->worker_count, do_chunk, crew, error);
    }
    for (size_t i = 0; i < stations; i++)
        archive_index_destroy(&crew->indexes[i]);
    return done;
}

bool crew_correlate(struct crew *crew, const struct crew_task *task, struct error *error)
{
    int32_t part_s = INDEX_FRAMES / (int32_t)crew->sources->count / BLOCK_S * BLOCK_S;
    crew->task = task;
    for (crew->first = task->first; crew->first <= task->last; crew->first = crew->last + 1) {
        int32_t part_last = (crew->first / part_s + 1) * part_s - 1;
        crew->last = part_last < task->last ? part_last : task->last;
        if (!do_part(crew, error))
            return false;
    }
    for (size_t i = 0; i < crew->worker_count; i++) {
        tally_add(task->tally, crew->workers[i].tally);
        tally_clear(crew->workers[i].tally);
        /* Its open files would keep expired logs on the disk. */
        archive_reader_destroy(&crew->workers[i].reader);
    }
    return true;
}
