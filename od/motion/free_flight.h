/* Short flights under the Earth's mass and flattening alone, in axes at rest whose z is near the
 * pole. They are cheap, and leave so little of a real orbit unexplained that a burn stands out. */
#ifndef GEOTDOA_OD_FREE_FLIGHT_H
#define GEOTDOA_OD_FREE_FLIGHT_H

#include <stdbool.h>

struct free_flight {
    int steps; /* 0 if there is no such flight */
    double leaving_m_s[3], arriving_m_s[3];
};

/* The angular speed of a circular orbit through the position. */
double free_flight_rate_rad_s(const double position_m[3]);

/* The flight from one position to the other. There is none from within the Earth, or over more than
 * about a tenth of an orbit. */
struct free_flight free_flight_between(const double from_m[3], const double to_m[3],
                                       double duration_s);
/* The state `after_s` into a flight that exists. */
void free_flight_state(const struct free_flight *flight, const double from_m[3], double after_s,
                       double state[6]);

#endif
