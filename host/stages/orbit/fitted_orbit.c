#include "host/stages/orbit/fitted_orbit.h"

#include <string.h>

void fitted_orbit_covariance(const struct fitted_orbit *fitted,
                             double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS])
{
    double state[6][6];
    for (size_t i = 0; i < ORBIT_PARAMETERS; i++)
        memcpy(covariance[i], fitted->covariance + i * orbit_parameter_count(fitted->orbit),
               sizeof covariance[i]);
    for (size_t i = 0; i < 6; i++)
        memcpy(state[i], covariance[i], sizeof state[i]);
    unseen_widen(&fitted->unseen, fitted->trajectory,
                 earth_tai(fitted->setup->earth, fitted->span.from), fitted->orbit->epoch, -1,
                 state);
    for (size_t i = 0; i < 6; i++)
        memcpy(covariance[i], state[i], sizeof state[i]);
}
