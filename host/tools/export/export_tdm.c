/* The averaged measurements as a TDM, a segment for each baseline. */
#include "host/tools/export/export.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/bin_reader.h"
#include "host/results/day_table.h"
#include "host/stages/downlink.h"
#include "od/formats/tdm.h"

struct series {
    struct tdm_point *points;
    double *sigma_ns;
    size_t count, point_capacity, sigma_capacity;
};

struct gathering {
    const struct job *job;
    struct series *series; /* by reference, then station */
    size_t rows;
    struct utc latest;
};

static bool add_bin(struct gathering *gathering, const struct bin *bin, struct error *error)
{
    size_t stations = gathering->job->network->station_count;
    for (size_t i = 0; i < bin->count; i++) {
        const struct baseline_delay *row = &bin->baselines[i];
        struct series *series =
            &gathering->series[(size_t)row->reference * stations + (size_t)row->station];
        if (!ARRAY_RESERVE(series->points, series->point_capacity, series->count + 1, error) ||
            !ARRAY_RESERVE(series->sigma_ns, series->sigma_capacity, series->count + 1, error))
            return false;
        series->points[series->count] = (struct tdm_point){bin->time, row->tdoa_ns};
        series->sigma_ns[series->count++] = row->sigma_ns;
    }
    gathering->rows += bin->count;
    gathering->latest = bin->time;
    return true;
}

/* Takes `reader`, which may be NULL after a failure to open it. */
static bool gather(struct gathering *gathering, struct bin_reader *reader, struct error *error)
{
    if (!reader)
        return false;
    bin_reader_tell(reader, gathering->job->notes);
    struct bin bin;
    enum read_result result;
    while ((result = bin_reader_next(reader, &bin, error)) == READ_OK)
        if (utc_span_holds(gathering->job->span, bin.time) && !add_bin(gathering, &bin, error))
            break;
    bin_reader_close(&reader);
    return result == READ_END;
}

static bool gather_averages(struct gathering *gathering, struct error *error)
{
    const struct job *job = gathering->job;
    int32_t *days = NULL;
    size_t count = 0;
    bool ok = day_table_list(job->out_dir, AVERAGES_FOLDER, job->span, &days, &count, error);
    for (size_t i = 0; ok && i < count; i++)
        ok = gather(gathering,
                    bin_reader_open_day(job->out_dir, days[i], job->network, job->notes, error),
                    error);
    free(days);
    return ok;
}

static void write_message(const struct gathering *gathering, const struct export_options *options,
                          FILE *stream)
{
    const struct network *network = gathering->job->network;
    double frequency_hz =
        isnan(options->frequency_hz) ? downlink_set_hz(network) : options->frequency_hz;
    if (isnan(frequency_hz))
        note(gathering->job->notes, NOTE_WARNING,
             "the TDM lacks TRANSMIT_FREQ_1, which the standard asks for beside DOR; give "
             "--frequency-hz, or satellite.transponder");
    ccsds_write_header(stream, "TDM", &(struct ccsds_header){.created = gathering->latest});
    size_t stations = network->station_count;
    for (size_t i = 0; i < stations * stations; i++) {
        const struct series *series = &gathering->series[i];
        if (series->count == 0)
            continue;
        struct tdm_segment segment = {.satellite = network->satellite.name,
                                      .station = network->stations[i % stations].name,
                                      .reference = network->stations[i / stations].name,
                                      .points = series->points,
                                      .count = series->count,
                                      .sigma_ns =
                                          gsl_stats_median(series->sigma_ns, 1, series->count)};
        tdm_write_segment(stream, &segment, options->input ? NAN : (double)network->average.bin_s,
                          frequency_hz);
    }
}

bool export_tdm(const struct job *job, const struct export_options *options, FILE *stream,
                struct error *error)
{
    size_t pairs = job->network->station_count * job->network->station_count;
    struct gathering gathering = {.job = job,
                                  .series = array_create(pairs, sizeof(struct series), error)};
    if (!gathering.series)
        return false;
    bool ok =
        options->input
            ? gather(&gathering, bin_reader_open_table(options->input, job->network, error), error)
            : gather_averages(&gathering, error);
    if (ok && gathering.rows == 0)
        ok = options->input
                 ? FAIL(error, "%s has no measurements to export", options->input)
                 : FAIL(error,
                        "%s/" AVERAGES_FOLDER " has no measurements to export; run `geotdoa "
                        "average` first, or name a table with --input",
                        job->out_dir);
    if (ok)
        write_message(&gathering, options, stream);
    for (size_t i = 0; i < pairs; i++) {
        free(gathering.series[i].points);
        free(gathering.series[i].sigma_ns);
    }
    free(gathering.series);
    return ok;
}
