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
    INDEX_FRAMES = BLOCK_S * LIMIT_STATIONS, /* at most, in the indexes of one part */
    CHUNKS_A_WORKER = 4, /* at least, so that a short archive is shared evenly too */
    RESULTS_A_WORKER = 2,
    TURN_PAIRS = 16384, /* at most, unless one period has more: a batch or two */
};

struct worker {
    struct batch *batch;           /* borrowed for a chunk */
    struct archive_reader *reader; /* made when first needed */
    struct tally *tally;
};

/* The output of one chunk. */
struct chunk_result {
    struct lines rows;
    struct tdoa_rows values;
    struct skipped_list skipped;
    uint64_t frames;
    bool ready;
};

struct worker_pool {
    const struct job *job;
    const struct sources *sources;
    struct correlator *correlator;
    struct worker *workers;
    size_t worker_count;
    double frames_expected;

    /* The part in hand. Chunk n is seconds[chunks[n]] up to seconds[chunks[n + 1]]. */
    const struct worker_pool_task *task;
    int32_t first, last;
    int32_t turn_s; /* a divisor of BLOCK_S */
    struct archive_index *indexes[LIMIT_STATIONS];
    int32_t seconds[UTC_DAY_S + 1];
    size_t chunks[UTC_DAY_S + 2];

    pthread_mutex_t mutex; /* guards what follows, and the task's `take` */
    pthread_cond_t result_freed;
    /* Chunk n has result n % result_count to itself until it is ready. */
    struct chunk_result *results;
    size_t result_count;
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

struct correlator *worker_pool_open_device(const struct job *job, bool in_bulk, struct error *error)
{
    const struct correlator_settings *settings = &job->network->correlator;
    struct correlator_options options = {
        .device = settings->device,
        .backend = settings->backend,
        .interpolation = (uint32_t)settings->interpolation,
        .lanes = lane_count(),
        .in_bulk = in_bulk,
        .method = correlator_method(settings->method, settings->search),
        .samples = (uint32_t)settings->samples,
        .notes = job->notes,
    };
    return correlator_create(&options, error);
}

static bool equip(struct worker_pool *pool, struct error *error)
{
    const struct network *network = pool->job->network;
    size_t count = lane_count();
    pool->workers = array_create(count, sizeof *pool->workers, error);
    pool->results = array_create(RESULTS_A_WORKER * count, sizeof *pool->results, error);
    pool->spares = array_create(count * correlator_device_count(pool->correlator),
                                sizeof(struct batch *), error);
    if (!pool->workers || !pool->results || !pool->spares)
        return false;
    pool->worker_count = count;
    pool->result_count = RESULTS_A_WORKER * count;
    for (size_t i = 0; i < count; i++) {
        pool->workers[i].tally = tally_create(network->station_count, error);
        if (!pool->workers[i].tally)
            return false;
    }
    return true;
}

struct worker_pool *worker_pool_create(const struct job *job, const struct sources *sources,
                                       struct correlator *correlator, struct error *error)
{
    struct worker_pool *pool = array_create(1, sizeof *pool, error);
    if (!pool)
        return NULL;
    pool->job = job;
    pool->sources = sources;
    pool->correlator = correlator;
    pthread_mutex_init(&pool->mutex, NULL);
    pthread_cond_init(&pool->result_freed, NULL);
    pool->frames_expected = sources->frames_expected;
    if (!equip(pool, error))
        worker_pool_destroy(&pool);
    return pool;
}

void worker_pool_destroy(struct worker_pool **pool)
{
    struct worker_pool *self = *pool;
    if (!self)
        return;
    for (size_t i = 0; i < self->worker_count; i++) {
        for (size_t device = 0; device < MOST_DEVICES; device++)
            if (i < self->spare_counts[device])
                batch_destroy(&self->spares[device * self->worker_count + i]);
        archive_reader_destroy(&self->workers[i].reader);
        free(self->workers[i].tally);
    }
    for (size_t i = 0; i < self->result_count; i++) {
        free(self->results[i].rows.text);
        free(self->results[i].values.all);
        skipped_list_release(&self->results[i].skipped);
    }
    pthread_cond_destroy(&self->result_freed);
    pthread_mutex_destroy(&self->mutex);
    free(self->workers);
    free(self->results);
    free(self->spares);
    free(self);
    *pool = NULL;
}

static void show_progress(const struct worker_pool *pool, double total)
{
    const struct progress *progress = pool->job->progress;
    progress->show(progress->context, "correlate", "frames", pool->frames_done, total);
}

void worker_pool_finish(const struct worker_pool *pool)
{
    show_progress(pool, pool->frames_done);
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

static bool read_second(const struct worker_pool *pool, const struct worker *worker, int32_t second,
                        const struct batch_output *output, uint64_t *frames, struct error *error)
{
    struct skip_lister lister = {output->skipped, output->tally->counts, .error = error};
    struct skip_sink sink = {sources_list_skip, &lister};
    for (size_t i = 0; i < pool->sources->count; i++) {
        struct frame frame;
        struct skip origin;
        enum read_result result =
            archive_read(worker->reader, pool->indexes[i], second, &frame, &origin, &sink, error);
        if (result == READ_FAILED || lister.failed)
            return false;
        /* A row that another site's frame gave before that was known must not stay. */
        if (output->rows && (result == READ_OK || lister.other_sites > 0))
            presence_add(pool->task->read, second, i);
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
static bool starts_afresh(const struct worker_pool *pool, size_t i)
{
    return i == 0 || pool->seconds[i - 1] < batch_lead_in(pool->job->network, pool->seconds[i]);
}

/* Reads the seconds before the task's first that bear on its rows. Nothing of them is reported. */
static bool read_lead_in(const struct worker_pool *pool, const struct worker *worker,
                         struct error *error)
{
    const struct network *network = pool->job->network;
    struct skipped_list skipped = {0};
    struct batch_output unreported = {.skipped = &skipped,
                                      .tally = tally_create(network->station_count, error)};
    uint64_t frames = 0;
    bool done = unreported.tally != NULL;
    for (int32_t second = batch_lead_in(network, pool->first); done && second < pool->first;
         second++) {
        done = read_second(pool, worker, second, &unreported, &frames, error);
        batch_omit_rows_so_far(worker->batch);
        if (done && batch_is_due(worker->batch, second, second + 1))
            done = batch_run(worker->batch, &unreported, error);
    }
    skipped_list_release(&skipped);
    free(unreported.tally);
    return done;
}

static size_t device_of(const struct worker_pool *pool, size_t chunk)
{
    return (size_t)(pool->seconds[pool->chunks[chunk]] / pool->turn_s) %
           correlator_device_count(pool->correlator);
}

static bool fill_result(const struct worker_pool *pool, struct worker *worker, size_t chunk,
                        struct chunk_result *result, struct error *error)
{
    if (!worker->reader)
        worker->reader = archive_reader_create(error);
    if (worker->reader && !worker->batch)
        worker->batch =
            batch_create(pool->job->network, pool->correlator, device_of(pool, chunk), error);
    if (!worker->reader || !worker->batch)
        return false;
    result->rows.size = result->values.count = result->frames = 0;
    skipped_list_clear(&result->skipped);
    struct batch_output output = {&result->rows, &result->skipped, worker->tally,
                                  pool->task->wants_values ? &result->values : NULL,
                                  pool->task->in_numbers};
    size_t begin = pool->chunks[chunk];
    size_t end = pool->chunks[chunk + 1];

    const struct skipped_list *files = &pool->sources->dated;
    size_t files_end = find_skipped(files, pool->task->day, pool->seconds[end - 1] + 1);
    for (size_t i = find_skipped(files, pool->task->day, pool->seconds[begin]); i < files_end;
         i++) {
        if (!skipped_list_copy(&result->skipped, files, i, error))
            return false;
    }
    batch_start_afresh(worker->batch);
    if (begin == 0 && !read_lead_in(pool, worker, error))
        return false;
    for (size_t i = begin; i < end; i++) {
        if (!read_second(pool, worker, pool->seconds[i], &output, &result->frames, error))
            return false;
        bool due =
            i + 1 == end || batch_is_due(worker->batch, pool->seconds[i], pool->seconds[i + 1]);
        if (due && !batch_run(worker->batch, &output, error))
            return false;
    }
    skipped_list_sort(&result->skipped);
    return true;
}

/* The mutex is held. */
static bool write_ready_results(struct worker_pool *pool, struct error *error)
{
    for (;; pool->written++) {
        struct chunk_result *result = &pool->results[pool->written % pool->result_count];
        if (!result->ready)
            return true;
        result->ready = false;
        struct batch_output output = {&result->rows, &result->skipped, .values = &result->values};
        if (!pool->task->take(pool->task->context, &output, error))
            return false;
        pool->frames_done += (double)result->frames;
        if (pool->frames_done < pool->frames_expected)
            show_progress(pool, pool->frames_expected);
    }
}

static bool do_chunk(void *context, size_t chunk, size_t worker, struct error *error)
{
    struct worker_pool *pool = context;
    const size_t device = device_of(pool, chunk);
    struct batch **spares = pool->spares + device * pool->worker_count;
    struct batch **own = &pool->workers[worker].batch;
    size_t *spare_count = &pool->spare_counts[device];
    pthread_mutex_lock(&pool->mutex);
    while (!pool->failed && chunk >= pool->written + pool->result_count)
        pthread_cond_wait(&pool->result_freed, &pool->mutex);
    bool abandoned = pool->failed;
    *own = !abandoned && *spare_count > 0 ? spares[--*spare_count] : NULL;
    pthread_mutex_unlock(&pool->mutex);
    if (abandoned)
        return true; /* the chunk that failed gives the error */

    struct chunk_result *result = &pool->results[chunk % pool->result_count];
    bool done = fill_result(pool, &pool->workers[worker], chunk, result, error);

    pthread_mutex_lock(&pool->mutex);
    if (*own)
        spares[(*spare_count)++] = *own;
    result->ready = done;
    done = done && (pool->failed || write_ready_results(pool, error));
    pool->failed |= !done;
    pthread_cond_broadcast(&pool->result_freed);
    pthread_mutex_unlock(&pool->mutex);
    return done;
}

static bool index_station(void *context, size_t station, size_t worker, struct error *error)
{
    (void)worker;
    struct worker_pool *pool = context;
    pool->indexes[station] =
        archive_index_create(pool->sources->archives[station], pool->task->day,
                             batch_lead_in(pool->job->network, pool->first), pool->last, error);
    return pool->indexes[station] != NULL;
}

/* Lists the part's seconds that have a frame or a skipped file, and returns how many. */
static size_t list_seconds(struct worker_pool *pool)
{
    /* The list first serves as a mark for each second, and is then packed in place. */
    int32_t *marks = pool->seconds;
    size_t length = (size_t)(pool->last - pool->first) + 1;
    memset(marks, 0, length * sizeof *marks);
    for (size_t i = 0; i < pool->sources->count; i++) {
        int32_t second = archive_index_next(pool->indexes[i], pool->first);
        while (second >= 0) {
            marks[second - pool->first] = 1;
            second = second < pool->last ? archive_index_next(pool->indexes[i], second + 1) : -1;
        }
    }
    const struct skipped_list *files = &pool->sources->dated;
    size_t files_end = find_skipped(files, pool->task->day, pool->last + 1);
    for (size_t i = find_skipped(files, pool->task->day, pool->first); i < files_end; i++)
        marks[files->rows[i].second - pool->first] = 1;
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        if (marks[i])
            pool->seconds[count++] = pool->first + (int32_t)i;
    }
    return count;
}

/* The longest that is whole periods and divides a block. */
static int32_t turn_length_s(const struct worker_pool *pool, size_t pairs_a_second)
{
    const struct correlator_settings *settings = &pool->job->network->correlator;
    const int32_t period_s = correlator_method(settings->method, settings->search)->period_s;
    int32_t turn_s = BLOCK_S;
    while (correlator_device_count(pool->correlator) > 1 && turn_s > period_s &&
           (BLOCK_S % turn_s != 0 || (size_t)turn_s * pairs_a_second > TURN_PAIRS))
        turn_s -= period_s;
    return turn_s;
}

/* Returns how many chunks. One is a batch of frames of the usual length at a byte a sample; larger
 * frames make it several batches. */
static size_t cut_chunks(struct worker_pool *pool, size_t second_count)
{
    const struct correlator_settings *settings = &pool->job->network->correlator;
    size_t stations = pool->sources->count;
    assert(stations >= 2);
    size_t pairs = settings->baselines_of < 0 && settings->search != SEARCH_BEAM
                       ? stations * (stations - 1) / 2
                       : stations - 1;
    struct correlator_limits limits = correlator_batch_limits(pool->correlator, 0);
    pool->turn_s = turn_length_s(pool, pairs);
    size_t longest = size_min(limits.pairs / pairs,
                              limits.sample_bytes / (stations * (size_t)settings->samples));
    longest = size_min(longest, second_count / (CHUNKS_A_WORKER * pool->worker_count));
    size_t count = 0;
    for (size_t i = 0; i < second_count; i++) {
        if (i == 0 || (i - pool->chunks[count - 1] >= longest && starts_afresh(pool, i)) ||
            pool->seconds[i] / pool->turn_s != pool->seconds[i - 1] / pool->turn_s)
            pool->chunks[count++] = i;
    }
    pool->chunks[count] = second_count;
    return count;
}

static bool do_part(struct worker_pool *pool, struct error *error)
{
    size_t stations = pool->sources->count;
    bool done = parallel_for(stations, pool->worker_count, index_station, pool, error);
    if (done) {
        size_t chunk_count = cut_chunks(pool, list_seconds(pool));
        pool->written = 0;
        done = chunk_count == 0 ||
               parallel_for(chunk_count, pool->worker_count, do_chunk, pool, error);
    }
    for (size_t i = 0; i < stations; i++)
        archive_index_destroy(&pool->indexes[i]);
    return done;
}

bool worker_pool_correlate(struct worker_pool *pool, const struct worker_pool_task *task,
                           struct error *error)
{
    int32_t part_s = INDEX_FRAMES / (int32_t)pool->sources->count / BLOCK_S * BLOCK_S;
    pool->task = task;
    for (pool->first = task->first; pool->first <= task->last; pool->first = pool->last + 1) {
        int32_t part_last = (pool->first / part_s + 1) * part_s - 1;
        pool->last = part_last < task->last ? part_last : task->last;
        if (!do_part(pool, error))
            return false;
    }
    for (size_t i = 0; i < pool->worker_count; i++) {
        tally_add(task->tally, pool->workers[i].tally);
        tally_clear(pool->workers[i].tally);
        /* Its open files would keep expired logs on the disk. */
        archive_reader_destroy(&pool->workers[i].reader);
    }
    return true;
}
