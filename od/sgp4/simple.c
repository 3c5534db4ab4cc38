/* The secular rates of Spacetrack Report #3 (1980), model SGP, with n the mean motion, p the
 * semi-latus rectum and R the Earth's radius:
 *
 *     node' = -3/2 J2 (R / p)^2 n cos i,        perigee' = 3/4 J2 (R / p)^2 n (5 cos^2 i - 1). */
#include "od/sgp4/simple.h"

#include <erfam.h>

static const double gm_m3_s2 = 3.986004418e14, equator_m = 6378137, j2 = 1.0826267e-3;

static double motion_rad_s(const struct sgp4_elements *elements)
{
    return elements->mean_motion_rev_day * ERFA_D2PI / UTC_DAY_S;
}

static double axis_m(const struct sgp4_elements *elements)
{
    return cbrt(gm_m3_s2 / (motion_rad_s(elements) * motion_rad_s(elements)));
}

/* From half a turn, Newton's method reaches the root of Kepler's equation at any eccentricity. */
static double true_anomaly(double mean, double e)
{
    mean = remainder(mean, ERFA_D2PI);
    double eccentric = copysign(ERFA_DPI, mean), step = 1;
    for (int pass = 0; pass < 50 && fabs(step) > 1e-13; pass++) {
        step = (eccentric - e * sin(eccentric) - mean) / (1 - e * cos(eccentric));
        eccentric -= step;
    }
    return atan2(sqrt(1 - e * e) * sin(eccentric), cos(eccentric) - e);
}

void simple_state(const struct sgp4_elements *elements, double minutes, double teme[6])
{
    double n = motion_rad_s(elements), a = axis_m(elements), seconds = 60 * minutes;
    double e = elements->eccentricity, beta = sqrt(1 - e * e);
    double tilt = elements->inclination_deg * ERFA_DD2R, cosine = cos(tilt);
    double d1 = 0.75 * j2 * pow(equator_m / a, 2) * (3 * cosine * cosine - 1) / pow(beta, 3);
    double semilatus_m = a * (1 - d1 / 3 - d1 * d1 - 134 * pow(d1, 3) / 81) * beta * beta;
    double drift_rad_s = j2 * pow(equator_m / semilatus_m, 2) * n;
    double node_rad_s = -1.5 * drift_rad_s * cosine;
    double perigee_rad_s = 0.75 * drift_rad_s * (5 * cosine * cosine - 1);

    double anomaly = true_anomaly(elements->mean_anomaly_deg * ERFA_DD2R + n * seconds, e);
    double radius_m = a * beta * beta / (1 + e * cos(anomaly));
    double node = elements->node_deg * ERFA_DD2R + node_rad_s * seconds;
    double from_node = elements->perigee_deg * ERFA_DD2R + perigee_rad_s * seconds + anomaly;
    const double to_node[3] = {cos(node), sin(node), 0};
    const double to_top[3] = {-sin(node) * cosine, cos(node) * cosine, sin(tilt)};
    double rising_m_s = n * a * e * sin(anomaly) / beta;
    double onward_m_s = n * a * a * beta / radius_m + radius_m * perigee_rad_s;
    for (int i = 0; i < 3; i++) {
        double up = cos(from_node) * to_node[i] + sin(from_node) * to_top[i];
        double onward = cos(from_node) * to_top[i] - sin(from_node) * to_node[i];
        teme[i] = radius_m * up;
        teme[3 + i] = rising_m_s * up + onward_m_s * onward;
    }
    teme[3] -= node_rad_s * teme[1];
    teme[4] += node_rad_s * teme[0];
}

const char *simple_objection(const struct sgp4_elements *elements, double minutes)
{
    if (elements->eccentricity > 0.02)
        return "its eccentricity is over 0.02";
    if (UTC_DAY_S / elements->mean_motion_rev_day >= 225 * 60)
        return "its period is over 225 minutes, where the Sun and the Moon matter";
    if (axis_m(elements) * (1 - elements->eccentricity) < equator_m + 600e3)
        return "it comes below 600 km, where drag matters";
    return fabs(minutes) > 13 * 1440 ? "its elements are 13 days or more from the time" : NULL;
}
