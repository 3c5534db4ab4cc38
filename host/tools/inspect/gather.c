/* The second's frames, and what the correlator makes of them. */
#include <math.h>
#include <stdlib.h>

#include "core/table/csv_row.h"
#include "host/stages/correlate/batch.h"
#include "host/stages/correlate/worker_pool.h"
#include "host/tools/inspect/inspection.h"

enum { MOST_SKIPS_TOLD = 10 };

struct gathering {
    struct inspection *inspection;
    struct sources sources;
    struct archive_reader *reader;
    struct batch *batch;
    struct batch_output output;
    size_t *places; /* of the inspection's baselines, by baseline_number */
};

static int32_t nearest_other(const struct archive_index *index, int32_t second)
{
    int32_t before = -1, after = archive_index_next(index, second + 1);
    for (int32_t at = 0; (at = archive_index_next(index, at)) >= 0 && at < second; at++)
        before = at;
    return after < 0 || (before >= 0 && second - before <= after - second) ? before : after;
}

static bool keep_frame(struct seen_station *station, const struct frame *frame, struct utc time,
                       struct error *error)
{
    station->samples = array_create(frame_bytes(frame), 1, error);
    if (!station->samples)
        return false;
    station->frame = *frame;
    station->frame.samples = memcpy(station->samples, frame->samples, frame_bytes(frame));
    station->frame.station = station->frame.tag = station->frame.header = "";
    station->rate_hz = frame->rate_hz * station_rate_ratio(station->settings, frame);
    station->inverted = dated_at(&station->settings->invert, time) != 0;
    station->present = true;
    return true;
}

static bool read_station(struct gathering *gathering, size_t number, struct error *error)
{
    struct inspection *inspection = gathering->inspection;
    struct utc time = inspection->time;
    struct archive_index *index =
        archive_index_create(gathering->sources.archives[number], time.day, 0, UTC_DAY_S, error);
    if (!index)
        return false;
    struct seen_station *station = &inspection->stations[number];
    *station = (struct seen_station){.settings = &inspection->network->stations[number],
                                     .nearest_second = nearest_other(index, (int32_t)time.second),
                                     .best_q = NAN};
    struct skip_lister lister = {.list = gathering->output.skipped,
                                 .counts = gathering->output.tally->counts,
                                 .error = error};
    struct frame frame;
    struct skip origin;
    enum read_result result =
        archive_read(gathering->reader, index, (int32_t)time.second, &frame, &origin,
                     &(struct skip_sink){sources_list_skip, &lister}, error);
    bool done = result != READ_FAILED && !lister.failed;
    if (done && result == READ_OK) {
        inspection->present++;
        done = keep_frame(station, &frame, time, error) &&
               batch_add_frame(gathering->batch, number, &frame, origin.file, origin.member,
                               &gathering->output, error);
    }
    archive_index_destroy(&index);
    return done;
}

static bool list_baselines(struct gathering *gathering, struct error *error)
{
    struct inspection *inspection = gathering->inspection;
    size_t count = inspection->network->station_count, most = count * (count - 1) / 2;
    int only = inspection->network->correlator.baselines_of;
    inspection->baselines = array_create(most, sizeof *inspection->baselines, error);
    gathering->places = array_create(most, sizeof *gathering->places, error);
    if (!inspection->baselines || !gathering->places)
        return false;
    for (size_t k = 0; k < count; k++) {
        for (size_t i = k + 1; i < count; i++) {
            if (!inspection->stations[i].present || !inspection->stations[k].present ||
                (only >= 0 && (size_t)only != i && (size_t)only != k))
                continue;
            gathering->places[baseline_number(inspection->network->station_count, i, k)] =
                inspection->baseline_count;
            inspection->baselines[inspection->baseline_count++] = (struct seen_baseline){
                .station = i, .reference = k, .peak = {.q = NAN, .rho = NAN}, .tdoa_ns = NAN};
        }
    }
    return true;
}

static enum grade grade_of(const struct correlator_peak *peak, double min_q)
{
    if (!(peak->q >= TALLY_Q_ABOVE_NOISE))
        return GRADE_NOISE;
    if (peak->q < TALLY_Q_CERTAIN)
        return GRADE_WEAK;
    if (peak->flags & PEAK_NEAR_EDGE)
        return GRADE_EDGE;
    return peak->q < min_q ? GRADE_WEAK : GRADE_CLEAR;
}

static void see(void *context, const struct batch_result *result)
{
    const struct gathering *gathering = context;
    struct inspection *inspection = gathering->inspection;
    inspection->baselines[gathering->places[baseline_number(inspection->network->station_count,
                                                            result->station, result->reference)]] =
        (struct seen_baseline){.station = result->station,
                               .reference = result->reference,
                               .grade = grade_of(&result->peak, inspection->network->average.min_q),
                               .offset = result->offset,
                               .window = result->window,
                               .peak = result->peak,
                               .tdoa_ns = result->tdoa_s * 1e9};
}

/* Tells the second's rows of a list, which have the columns of SKIPPED_HEADER. A frame that fails
 * with each of its partners is told once. */
static bool tell_skips(struct inspection *inspection, const struct skipped_list *list,
                       struct error *error)
{
    struct csv_row row = {0};
    bool told[LIMIT_STATIONS] = {false}, done = true;
    size_t count = 0, untold = 0;
    for (size_t n = 0; done && n < list->count; n++) {
        const struct skipped_row *skip = &list->rows[n];
        if (skip->day != inspection->time.day || skip->second != (int32_t)inspection->time.second)
            continue;
        char *text = list->lines.text + skip->at;
        text[skip->size - 1] = '\0';
        done = csv_row_cut(&row, text, ',', error);
        int station =
            done && row.count > 3 ? network_find_station(inspection->network, row.cells[0]) : -1;
        if (station < 0 || told[station] || count++ >= MOST_SKIPS_TOLD) {
            untold++;
            continue;
        }
        told[station] = true;
        inspection_find(inspection, PAGE_WARN, "skipped", "%s (%s%s%s): %s.", row.cells[0],
                        row.cells[1], *row.cells[2] ? ", " : "", row.cells[2], row.cells[3]);
    }
    if (untold > 0)
        inspection_find(inspection, PAGE_WARN, "skipped", "%zu more, which correlate lists.",
                        untold);
    free(row.cells);
    return done;
}

static bool correlate(struct gathering *gathering, struct error *error)
{
    struct inspection *inspection = gathering->inspection;
    batch_observe(gathering->batch, see, gathering);
    for (size_t n = 0; n < inspection->network->station_count; n++) {
        if (!read_station(gathering, n, error))
            return false;
    }
    return list_baselines(gathering, error) &&
           (inspection->present < 2 ||
            (batch_end_second(gathering->batch, &gathering->output, error) &&
             batch_run(gathering->batch, &gathering->output, error))) &&
           tell_skips(inspection, &gathering->sources.dated, error) &&
           tell_skips(inspection, gathering->output.skipped, error);
}

bool inspection_gather(struct inspection *inspection, const struct job *job, struct error *error)
{
    if (!batch_check_settings(job->network, error) ||
        !network_require_archives(job->network, error))
        return false;
    /* The whole day is opened, to name the nearest frame of a station that lacks this one. */
    struct network network = *job->network;
    network.correlator.search = SEARCH_FULL;
    struct job day = *job;
    day.network = &network;
    day.span = utc_span_of_day(inspection->time.day);

    struct lines rows = {0};
    struct skipped_list skipped = {0};
    struct gathering gathering = {
        .inspection = inspection,
        .reader = archive_reader_create(error),
        .output = {&rows, &skipped, .tally = tally_create(network.station_count, error)}};
    inspection->stations = array_create(network.station_count, sizeof(struct seen_station), error);
    struct correlator *correlator = NULL;
    if (inspection->stations && gathering.reader && gathering.output.tally &&
        sources_open(&gathering.sources, &day, gathering.output.tally, error))
        correlator = worker_pool_open_device(&day, error);
    if (correlator) {
        note(job->notes, NOTE_INFO, "inspect: on %s%s",
             correlator_device_count(correlator) > 1 ? "the first of " : "",
             correlator_describe(correlator));
        gathering.batch = batch_create(&network, correlator, 0, error);
    }
    bool done = gathering.batch && correlate(&gathering, error);
    batch_destroy(&gathering.batch);
    correlator_destroy(&correlator);
    sources_close(&gathering.sources);
    archive_reader_destroy(&gathering.reader);
    skipped_list_release(&skipped);
    free(rows.text);
    free(gathering.output.tally);
    free(gathering.places);
    return done;
}
