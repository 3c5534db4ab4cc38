#include "capture/source/source.h"

#include <math.h>

double source_offset_s(const struct station *station)
{
    return isnan(station->pps_offset_us) ? 0 : station->pps_offset_us * 1e-6;
}

const struct source_driver *source_driver_of(const struct station *station)
{
    static const struct source_driver *const drivers[] = {[CAPTURE_HANTEK] = &source_hantek,
                                                          [CAPTURE_SOAPY] = &source_soapy,
                                                          [CAPTURE_REPLAY] = &source_replay};
    return drivers[station->source];
}
