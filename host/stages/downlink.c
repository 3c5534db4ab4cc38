#include "host/stages/downlink.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/results/provenance.h"

/* A tag such as DVB-S-13E11541V22000 or DVB-S/11585/V/27500 has megahertz before the polarisation.
 * `tag` may be NULL. */
static double frequency_of_tag_hz(const char *tag)
{
    for (const char *c = tag; c && *c; c++) {
        size_t digits = strspn(c, "0123456789");
        const char *after = c + digits + strspn(c + digits, "/-_ ");
        if ((digits == 4 || digits == 5) && *after && strchr("HVLR", *after))
            return 1e6 * (double)strtol(c, NULL, 10);
        c += digits ? digits - 1 : 0;
    }
    return NAN;
}

double downlink_set_hz(const struct network *network)
{
    double lowest_hz = NAN;
    for (size_t i = 0; i < network->station_count; i++)
        if (network->stations[i].frequency_hz > 0)
            lowest_hz = fmin(lowest_hz, network->stations[i].frequency_hz);
    return isnan(lowest_hz) ? frequency_of_tag_hz(network->satellite.transponder) : lowest_hz;
}

double downlink_of_day_hz(const struct job *job, int32_t day)
{
    double set_hz = downlink_set_hz(job->network);
    if (!isnan(set_hz))
        return set_hz;
    struct provenance_signal signal = provenance_signal(job, day);
    double tagged_hz = frequency_of_tag_hz(signal.transponder.text);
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
    if (!isnan(downlink_set_hz(network)) || !isnan(frequency_of_tag_hz(tag)))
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
