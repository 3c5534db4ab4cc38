#include "host/stages/downlink.h"

#include <math.h>

#include "core/archive/transponders.h"
#include "host/results/provenance.h"

/* A station's frequency_hz cannot be that of each of several satellites. */
double downlink_set_hz(const struct network *network)
{
    const struct satellite_settings *satellite = &network->satellite;
    double lowest_hz = dated_at(&satellite->frequency_hz, utc_span_all().to);
    bool by_stations =
        isnan(lowest_hz) && (!satellite->fleet || satellite->fleet->satellite_count == 1);
    for (size_t i = 0; by_stations && i < network->station_count; i++)
        if (network->stations[i].frequency_hz > 0)
            lowest_hz = fmin(lowest_hz, network->stations[i].frequency_hz);
    return isnan(lowest_hz) ? satellite_frequency_hz(satellite, utc_span_all().to) : lowest_hz;
}

double downlink_of_day_hz(const struct job *job, int32_t day)
{
    const struct satellite_settings *satellite = &job->network->satellite;
    double then_hz = satellite_frequency_hz(satellite, (struct utc){day, UTC_DAY_S / 2.0});
    if (fabs(then_hz - satellite_frequency_hz(satellite, utc_span_all().to)) > 0)
        return then_hz;
    double set_hz = downlink_set_hz(job->network);
    if (!isnan(set_hz))
        return set_hz;
    struct provenance_signal signal = provenance_signal(job, day);
    double tagged_hz = transponder_frequency_hz(signal.transponder.text);
    return isnan(tagged_hz) ? signal.centre_hz : tagged_hz;
}

static void pass_over(void *context, const struct skip *skip)
{
    (void)context;
    (void)skip;
}

/* What cannot be read is for the correlation to report. */
double downlink_of_frames_hz(const struct network *network, struct archive *const archives[],
                             const char *tag, int32_t day, int32_t first, int32_t last)
{
    if (!isnan(downlink_set_hz(network)) || !isnan(transponder_frequency_hz(tag)))
        return NAN;
    struct error unread;
    struct archive_reader *reader = archive_reader_create(&unread);
    struct frame frame = {0};
    enum read_result result = reader ? READ_END : READ_FAILED;
    for (size_t i = 0; result == READ_END && i < network->station_count; i++) {
        struct archive_index *index = archive_index_create(archives[i], day, first, last, &unread);
        for (int32_t second = 0;
             index && result == READ_END && (second = archive_index_next(index, second)) >= 0;
             second++)
            result = archive_read(reader, index, second, &frame, &(struct skip){0},
                                  &(struct skip_sink){pass_over, NULL}, &unread);
        archive_index_destroy(&index);
    }
    archive_reader_destroy(&reader);
    return result == READ_OK && frame.centre_hz > 0 ? frame.centre_hz : NAN;
}
