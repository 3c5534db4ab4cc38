/* The inside of the library's orbit, for the call that fits it and the one that evaluates it. */
#ifndef GEOTDOA_HOST_API_ORBIT_H
#define GEOTDOA_HOST_API_ORBIT_H

#include <math.h>

#include "host/api/boundary.h"
#include "od/estimate/tdoa_fit.h"

/* The starts of 1972 and 2100. */
#define FIRST_UNIX_S 63072000.0
#define LAST_UNIX_S 4102444800.0

struct geotdoa_orbit {
    struct earth *earth;
    struct tdoa_fit fit;
};

static inline struct tai tai_of_unix(const struct earth *earth, double unix_s)
{
    double day = floor(unix_s / UTC_DAY_S);
    return earth_tai(earth, (struct utc){(int32_t)day, unix_s - day * UTC_DAY_S});
}

static inline double unix_of_tai(const struct earth *earth, struct tai time)
{
    struct utc utc = earth_utc(earth, time);
    return (double)utc.day * UTC_DAY_S + utc.second;
}

#endif
