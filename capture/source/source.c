#include "capture/source/source.h"

const struct source_driver *source_driver_of(const struct station *station)
{
    static const struct source_driver *const drivers[] = {[CAPTURE_HANTEK] = &source_hantek,
                                                          [CAPTURE_SOAPY] = &source_soapy,
                                                          [CAPTURE_REPLAY] = &source_replay};
    return drivers[station->source];
}
