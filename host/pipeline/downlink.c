#include "host/pipeline/downlink.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "host/results/provenance.h"

double downlink_of_tag_hz(const char *tag)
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
    return isnan(lowest_hz) ? downlink_of_tag_hz(network->satellite.transponder) : lowest_hz;
}

double downlink_of_day_hz(const struct job *job, int32_t day)
{
    double set_hz = downlink_set_hz(job->network);
    if (!isnan(set_hz))
        return set_hz;
    struct provenance_signal signal = provenance_signal(job, day);
    double tagged_hz = downlink_of_tag_hz(signal.transponder.text);
    return isnan(tagged_hz) ? signal.centre_hz : tagged_hz;
}
