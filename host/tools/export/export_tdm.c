/* The averaged measurements as a TDM, a segment for each baseline. */
#include "host/tools/export/export.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "host/results/day_table.h"
#include "host/stages/downlink.h"
#include "host/tools/common/measured_tdoa.h"
#include "od/formats/tdm.h"

struct segment_points {
    struct tdm_point *points;
    double *sigma_ns;
    size_t count, point_capacity, sigma_capacity;
};

struct message {
    const struct job *job;
    struct segment_points *by_pair; /* by station_pair_number */
    struct utc latest;
};

static bool add_bin(void *context, const struct bin *bin, struct error *error)
{
    struct message *message = context;
    size_t stations = message->job->network->station_count;
    for (size_t i = 0; i < bin->count; i++) {
        const struct baseline_delay *row = &bin->baselines[i];
        struct segment_points *own =
            &message->by_pair[station_pair_number(stations, row->station, row->reference)];
        if (!ARRAY_RESERVE(own->points, own->point_capacity, own->count + 1, error) ||
            !ARRAY_RESERVE(own->sigma_ns, own->sigma_capacity, own->count + 1, error))
            return false;
        own->points[own->count] = (struct tdm_point){bin->time, row->tdoa_ns};
        own->sigma_ns[own->count++] = row->sigma_ns;
    }
    message->latest = bin->time;
    return true;
}

static void write_message(const struct message *message, const struct export_options *options,
                          FILE *stream)
{
    const struct network *network = message->job->network;
    double frequency_hz =
        isnan(options->frequency_hz) ? downlink_set_hz(network) : options->frequency_hz;
    if (isnan(frequency_hz))
        note(message->job->notes, NOTE_WARNING,
             "the TDM lacks TRANSMIT_FREQ_1, which the standard asks for beside DOR; give "
             "--frequency-hz, or satellite.transponder");
    ccsds_write_header(stream, "TDM", &(struct ccsds_header){.created = message->latest});
    size_t stations = network->station_count;
    for (size_t i = 0; i < station_pair_count(stations); i++) {
        const struct segment_points *own = &message->by_pair[i];
        if (own->count == 0)
            continue;
        struct station_pair ends = station_pair_of(stations, i);
        struct tdm_segment segment = {.satellite = network->satellite.name,
                                      .station = network->stations[ends.station].name,
                                      .reference = network->stations[ends.reference].name,
                                      .points = own->points,
                                      .count = own->count,
                                      .sigma_ns = gsl_stats_median(own->sigma_ns, 1, own->count)};
        tdm_write_segment(stream, &segment, options->input ? NAN : (double)network->average.bin_s,
                          frequency_hz);
    }
}

bool export_tdm(const struct job *job, const struct export_options *options, FILE *stream,
                struct error *error)
{
    size_t pairs = station_pair_count(job->network->station_count);
    struct message message = {.job = job,
                              .by_pair = array_create(pairs, sizeof(struct segment_points), error)};
    if (!message.by_pair)
        return false;
    struct measured_tdoa input = {job->network, options->input ? options->input : job->out_dir,
                                  job->span, .notes = job->notes};
    bool ok = (options->input || day_file_any(job->out_dir, AVERAGES_FOLDER, job->span) ||
               FAIL(error,
                    "%s/" AVERAGES_FOLDER " has no measurements to export; run `geotdoa "
                    "average` first, or name a table with --input",
                    job->out_dir)) &&
              measured_tdoa_visit(&input, &(struct bin_sink){add_bin, &message}, error);
    if (ok)
        write_message(&message, options, stream);
    for (size_t i = 0; i < pairs; i++) {
        free(message.by_pair[i].points);
        free(message.by_pair[i].sigma_ns);
    }
    free(message.by_pair);
    return ok;
}
