/* averages/ to positions/. */
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/limits.h"
#include "host/results/bin_reader.h"
#include "host/stages/bin_stage.h"
#include "host/stages/downlink.h"
#include "host/stages/stages.h"
#include "od/network/locate.h"

enum { DECIMALS = 3, MOST_NAMED = 20 };

/* Counts over all days. */
struct totals {
    const struct job *job;
    struct locate_options options;
    _Atomic uint64_t outcomes[LOCATE_OUTCOMES], widened, baselines, open, detached;
    /* By station_pair_number: the bins where that baseline did not close, and for a station paired
     * with itself those where it was left out. */
    _Atomic uint64_t *suspects;
};

struct day_work {
    struct totals *totals;
    struct locate_options options;
    struct day_table *output;
    struct reducer *reducer;
    enum baseline_fate *fates;
    size_t fate_capacity;
};

static void blame(struct totals *totals, int station, int reference)
{
    totals
        ->suspects[station_pair_number(totals->job->network->station_count, station, reference)]++;
}

static bool write_row(struct day_table *output, struct utc time, const struct location *location,
                      struct error *error)
{
    struct number_cell cells[6];
    for (int k = 0; k < 3; k++) {
        cells[k] = (struct number_cell){location->itrf_m[k], DECIMALS};
        /* A sigma is rounded up, so that it is never 0. */
        cells[3 + k] = (struct number_cell){location->sigma_m[k] + 0.0005, DECIMALS};
    }
    return day_table_write_row(output, utc_format_short(time).text, NULL, cells, 6, error);
}

static bool locate_bin(struct day_work *work, const struct bin *bin, struct error *error)
{
    struct totals *totals = work->totals;
    struct station_delays delays;
    if (!ARRAY_RESERVE(work->fates, work->fate_capacity, bin->count, error) ||
        !reduce_bin(work->reducer, bin->baselines, bin->count, &delays, work->fates, error))
        return false;
    totals->baselines += bin->count;
    for (size_t i = 0; i < bin->count; i++) {
        if (work->fates[i] == BASELINE_OPEN) {
            blame(totals, bin->baselines[i].station, bin->baselines[i].reference);
            totals->open++;
        } else if (work->fates[i] == BASELINE_DETACHED) {
            totals->detached++;
        }
    }

    struct locate_station stations[LIMIT_STATIONS];
    for (size_t i = 0; i < delays.count; i++)
        stations[i] = (struct locate_station){
            station_place(&totals->job->network->stations[delays.station[i]], bin->time),
            delays.delay_ns[i], delays.variance_ns2[i]};
    geodesy_slot_itrf(dated_at(&totals->job->network->satellite.slot_deg, bin->time),
                      work->options.start_itrf_m);
    struct location location;
    bool left_out[LIMIT_STATIONS];
    enum locate_outcome outcome =
        locate_satellite(stations, delays.count, &work->options, &location, left_out);
    totals->outcomes[outcome]++;
    if (outcome != LOCATE_FOUND)
        return true;
    totals->widened += location.widened;
    for (size_t i = 0; i < delays.count; i++)
        if (left_out[i])
            blame(totals, delays.station[i], delays.station[i]);
    return write_row(work->output, bin->time, &location, error);
}

static bool locate_day(void *context, int32_t day, struct utc_span span, struct day_table *output,
                       struct presence *read, struct error *error)
{
    (void)read;
    struct day_work work = {.totals = context, .output = output};
    const struct job *job = work.totals->job;
    work.options = work.totals->options;
    work.options.frequency_hz = downlink_of_day_hz(job, day);
    work.reducer = reducer_create(job->network->station_count, error);
    struct bin_reader *reader =
        work.reducer ? bin_reader_open_day(job->out_dir, day, job->network, job->notes, error)
                     : NULL;
    struct bin bin;
    enum read_result result = reader ? READ_OK : READ_FAILED;
    while (result == READ_OK && (result = bin_reader_next(reader, &bin, error)) == READ_OK) {
        if (utc_compare(bin.time, span.to) > 0)
            result = READ_END;
        else if (utc_span_holds(span, bin.time) && !locate_bin(&work, &bin, error))
            result = READ_FAILED;
    }
    bin_reader_close(&reader);
    reducer_destroy(&work.reducer);
    free(work.fates);
    return result == READ_END;
}

static void name_suspect(const struct job *job, size_t pair, uint64_t bins)
{
    const struct network *network = job->network;
    struct station_pair ends = station_pair_of(network->station_count, pair);
    const struct station *station = &network->stations[ends.station];
    const struct station *reference = &network->stations[ends.reference];
    const char *plural = bins == 1 ? "" : "s";
    if (station == reference)
        note(job->notes, NOTE_WARNING,
             "locate: the other stations contradict %s in %" PRIu64
             " bin%s, where it is left out; check its clock, position and delay_m",
             station->name, bins, plural);
    else
        note(job->notes, NOTE_WARNING,
             "locate: the baseline %s - %s does not close with the others in %" PRIu64
             " bin%s, where it is left out",
             station->name, reference->name, bins, plural);
}

/* Names the most frequent, and clears their counts. */
static void name_suspects(struct totals *totals)
{
    const struct job *job = totals->job;
    size_t pairs = station_pair_count(job->network->station_count);
    for (int named = 0;; named++) {
        size_t worst = 0, left = 0;
        for (size_t pair = 0; pair < pairs; pair++) {
            left += totals->suspects[pair] > 0;
            if (totals->suspects[pair] > totals->suspects[worst])
                worst = pair;
        }
        if (left == 0)
            return;
        if (named == MOST_NAMED) {
            note(job->notes, NOTE_WARNING,
                 "locate: %zu more baselines or stations are left out, no more often", left);
            return;
        }
        name_suspect(job, worst, atomic_exchange(&totals->suspects[worst], 0));
    }
}

/* The status page shows the first three, so they name no path. */
static bool explain_failure(const struct totals *totals, struct error *error)
{
    const _Atomic uint64_t *outcomes = totals->outcomes;
    if (outcomes[LOCATE_NO_SOLUTION] > outcomes[LOCATE_UNDETERMINED])
        return FAIL(error,
                    "no position near geosynchronous height fits the delays in " AVERAGES_FOLDER
                    "/; check the stations' positions and delay_m, and satellite.longitude_deg");
    if (outcomes[LOCATE_UNDETERMINED] > 0)
        return FAIL(
            error,
            "the stations' geometry does not determine a position: they are too close "
            "together, or too nearly on one line or circle, for the sigmas in " AVERAGES_FOLDER
            "/ and orbit.bias_sigma_ns");
    if (outcomes[LOCATE_TOO_FEW_STATIONS] > 0)
        return FAIL(error, "a position needs four stations, and no bin in " AVERAGES_FOLDER
                           "/ connects so many");
    return FAIL(error, "%s/" AVERAGES_FOLDER " has no rows of these stations in the span asked for",
                totals->job->out_dir);
}

static bool report(struct totals *totals, struct error *error)
{
    const struct job *job = totals->job;
    const _Atomic uint64_t *outcomes = totals->outcomes;
    note(job->notes, NOTE_INFO,
         "locate: %" PRIu64 " positions from %" PRIu64 " averages; left out %" PRIu64
         " averages that do not close, %" PRIu64 " not connected to the rest, %" PRIu64
         " bins with under four stations, %" PRIu64 " with too weak a geometry, and %" PRIu64
         " that no position fits",
         outcomes[LOCATE_FOUND], totals->baselines, totals->open, totals->detached,
         outcomes[LOCATE_TOO_FEW_STATIONS], outcomes[LOCATE_UNDETERMINED],
         outcomes[LOCATE_NO_SOLUTION]);
    name_suspects(totals);
    /* Chance alone widens one in a thousand, and more where sigmas rest on few seconds. */
    if (totals->widened > outcomes[LOCATE_FOUND] / 20)
        note(job->notes, NOTE_WARNING,
             "locate: the stations disagree by more than their errors allow at %" PRIu64
             " positions, whose sigmas are widened; check each station's position and delay_m",
             totals->widened);
    return outcomes[LOCATE_FOUND] > 0 || explain_failure(totals, error);
}

/* Those of a network that has since lost stations must not pass as up to date. */
static bool has_positions_to_renew(const struct job *job)
{
    return (job->mode == JOB_RESUME || job->mode == JOB_FORCE) &&
           day_file_any(job->out_dir, POSITIONS_FOLDER, job->span);
}

bool stage_locate(const struct job *job, struct stage_summary *summary, struct error *error)
{
    const struct network *network = job->network;
    size_t stations = network->station_count;
    if (stations < LOCATE_LEAST_STATIONS && !has_positions_to_renew(job))
        return FAIL(error, "a position needs four stations, and %s has %zu", network->path,
                    stations);
    if (!network_require_geometry(network, error))
        return false;
    struct totals totals = {
        .job = job,
        .options = {.troposphere = network->orbit.troposphere == TROPOSPHERE_STANDARD,
                    .clock_sigma_ns =
                        hypot(network->orbit.bias_sigma_ns, network->orbit.clock_sigma_ns)},
        .suspects = array_create(station_pair_count(stations), sizeof *totals.suspects, error)};
    if (!totals.suspects)
        return false;
    struct bin_stage stage = {
        .name = "locate",
        .input_folder = AVERAGES_FOLDER,
        .input_maker = "average",
        .output_folder = POSITIONS_FOLDER,
        .output_header = POSITIONS_HEADER,
        .keys = (const char *const[]){"satellite.longitude_deg", "orbit.troposphere",
                                      "orbit.bias_sigma_ns", "orbit.clock_sigma_ns", NULL},
        .uses_places = true,
        .most_workers = SIZE_MAX,
        .write_day = locate_day,
        .context = &totals};
    size_t days = 0;
    bool done = bin_stage_run(job, &stage, &days, summary, error) &&
                (days == 0 || report(&totals, error) || summary->current > 0);
    summary->rows += totals.outcomes[LOCATE_FOUND];
    free(totals.suspects);
    return done;
}
