/* A miss e whose position is sqrt(q) sigmas off is at one sigma of C + (1 - 1 / q) e e'. Where the
 * measurements hold the orbit from both sides q is under 1, and nothing changes. */
#include "od/motion/unseen.h"

#include <math.h>
#include <string.h>

#include "od/math/envelope.h"
#include "od/math/matrix.h"

static void hold(const double miss[6], double covariance[6][6])
{
    double position[3][3], miss_m[3];
    for (size_t k = 0; k < 3; k++)
        memcpy(position[k], covariance[k], sizeof position[k]);
    memcpy(miss_m, miss, sizeof miss_m);
    double square = envelope_solve_small(3, (double *)position, miss_m);
    if (square > 1)
        matrix_ab(6, 1, 6, 1 - 1 / square, miss, miss, 1, (double *)covariance);
}

void unseen_widen(const struct unseen_burns *burns, const struct trajectory *trajectory,
                  struct tai from, struct tai time, int side, double covariance[6][6])
{
    const size_t n = orbit_parameter_count(trajectory_orbit(trajectory));
    double partials[ORBIT_PARAMETERS_MAX][6];
    trajectory_partials_beside(trajectory, time, side, partials);
    for (size_t i = 0; i < burns->count; i++) {
        const struct unseen_burn *burn = &burns->all[i];
        double scale = 1;
        for (size_t k = 0; k < 3 && !burn->is_hinted; k++)
            if (scale * fabs(burn->dv_m_s[k]) > burns->most_m_s[k])
                scale = burns->most_m_s[k] / fabs(burn->dv_m_s[k]);
        if (scale == 0)
            continue;
        double miss[6], by_dv[3][6], at_epoch[6];
        matrix_ab(1, n, 6, scale, burn->offsets, (double *)partials, 0, miss);
        if ((tai_difference_s(time, burn->time) > 0) != burn->is_past) {
            trajectory_impulse(trajectory,
                               tai_difference_s(burn->time, from) > 0 ? burn->time : from, by_dv);
            matrix_ab(1, 3, 6, burn->is_past ? -scale : scale, burn->dv_m_s, (double *)by_dv, 0,
                      at_epoch);
            matrix_ab(1, 6, 6, 1, at_epoch, (double *)partials, 1, miss);
        }
        hold(miss, covariance);
    }
}
