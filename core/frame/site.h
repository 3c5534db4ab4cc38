/* Where a frame was taken, which tells apart two machines that send as one station. */
#ifndef GEOTDOA_CORE_FRAME_SITE_H
#define GEOTDOA_CORE_FRAME_SITE_H

#include <math.h>
#include <stdbool.h>

#include "core/frame/frame.h"

/* Allows for a GPS antenna across the site from the dish, and for a height above sea level. */
#define SITE_RADIUS_M 200.0

/* Its latitude and longitude, or NaN without a fix, for which a receiver may give zeros. */
static inline struct geodetic frame_site(const struct frame *frame)
{
    bool has_fix =
        frame->satellites != 0 && (frame->gps.latitude_deg != 0 || frame->gps.longitude_deg != 0);
    return has_fix ? (struct geodetic){frame->gps.latitude_deg, frame->gps.longitude_deg, NAN}
                   : (struct geodetic){NAN, NAN, NAN};
}

#endif
