/* Brouwer, Solution of the problem of artificial satellite theory without drag, 1959, in the form
 * of Hoots, Schumacher and Glover, appendix B. k2 is J2 / 2 and k4 is -3 J4 / 8, in Earth radii; c
 * is the cosine of the inclination, p the semi-latus rectum, and beta^2 = 1 - e^2. */
#include "od/sgp4/zonal.h"

#include <erfa.h>
#include <erfam.h>

double zonal_brouwer_motion(const struct mean_orbit *kozai)
{
    double cosine = cos(kozai->inclination);
    double beta2 = 1 - kozai->eccentricity * kozai->eccentricity;
    double flattening = 1.5 * WGS72_K2 * (3 * cosine * cosine - 1) / (beta2 * sqrt(beta2));
    double axis = mean_orbit_axis(kozai->motion);
    double delta = flattening / (axis * axis);
    axis *= 1 - delta * (1.0 / 3 + delta * (1 + delta * 134 / 81));
    return kozai->motion / (1 + flattening / (axis * axis));
}

struct angle_rates zonal_secular_rates(const struct mean_orbit *orbit)
{
    double c = cos(orbit->inclination), c2 = c * c;
    double beta2 = 1 - orbit->eccentricity * orbit->eccentricity;
    double semilatus = mean_orbit_axis(orbit->motion) * beta2, p2 = semilatus * semilatus;
    double k2 = WGS72_K2 / p2, k22 = k2 * k2, k4 = WGS72_K4 / (p2 * p2);
    double node = c * (-3 * k2 + 1.5 * k22 * (4 - 19 * c2) + 2.5 * k4 * (3 - 7 * c2));
    double perigee = 1.5 * k2 * (5 * c2 - 1) + 3.0 / 16 * k22 * (7 + c2 * (395 * c2 - 114)) +
                     1.25 * k4 * (3 + c2 * (49 * c2 - 36));
    double anomaly = 1.5 * k2 * (3 * c2 - 1) + 3.0 / 16 * k22 * (13 + c2 * (137 * c2 - 78));
    double n = orbit->motion;
    return (struct angle_rates){n * node, n * perigee, n + n * sqrt(beta2) * anomaly};
}

/* An ellipse with angles counted from its node, which keeps a circle regular. */
struct ellipse {
    double axis;
    double ex, ey; /* the eccentricity vector */
    double mean_latitude;
};

/* Hill's variables: where the satellite is in its plane, and how that plane lies. */
struct polar {
    double radius, latitude, radial_speed, transverse_speed;
    double inclination, node;
};

static struct ellipse with_long_periods(const struct mean_orbit *orbit)
{
    static const double least_divisor = 1.5e-12; /* for an inclination of 180 degrees */
    double e = orbit->eccentricity, c = cos(orbit->inclination);
    double axis = mean_orbit_axis(orbit->motion), ex = e * cos(orbit->perigee);
    double pear = WGS72_A30 * sin(orbit->inclination) / (4 * WGS72_K2 * axis * (1 - e * e));
    double lead = pear / 2 * ex * (3 + 5 * c) / fmax(1 + c, least_divisor);
    return (struct ellipse){axis, ex, e * sin(orbit->perigee) + pear,
                            remainder(orbit->anomaly + orbit->perigee + lead, ERFA_D2PI)};
}

/* Kepler's equation for the eccentric anomaly plus the argument of perigee. Newton's steps are
 * bounded, as they overshoot near the perigee of a very long ellipse. */
static double eccentric_latitude(const struct ellipse *ellipse)
{
    double angle = ellipse->mean_latitude, step = 1;
    for (int i = 0; i < 30 && fabs(step) > 1e-12; i++) {
        double s = sin(angle), c = cos(angle);
        step = (ellipse->mean_latitude - angle + ellipse->ex * s - ellipse->ey * c) /
               (1 - ellipse->ex * c - ellipse->ey * s);
        angle += copysign(fmin(fabs(step), 0.95), step);
    }
    return angle;
}

static void place_on(const struct ellipse *ellipse, double beta, struct polar *place)
{
    double angle = eccentric_latitude(ellipse), s = sin(angle), c = cos(angle);
    double e_cos = ellipse->ex * c + ellipse->ey * s, e_sin = ellipse->ex * s - ellipse->ey * c;
    double lean = e_sin / (1 + beta);
    place->radius = ellipse->axis * (1 - e_cos);
    place->latitude =
        atan2(s - ellipse->ey - ellipse->ex * lean, c - ellipse->ex + ellipse->ey * lean);
    double speed = WGS72_KE * sqrt(ellipse->axis) / place->radius;
    place->radial_speed = speed * e_sin;
    place->transverse_speed = speed * beta;
}

static void add_short_periods(double motion, double semilatus, double beta, struct polar *place)
{
    double c = cos(place->inclination), s = sin(place->inclination), legendre = 3 * c * c - 1;
    double sin2 = sin(2 * place->latitude), cos2 = cos(2 * place->latitude);
    double length = WGS72_K2 / semilatus, angle = length / semilatus;
    place->radius += 0.5 * length * s * s * cos2 - 1.5 * angle * beta * legendre * place->radius;
    place->latitude -= 0.25 * angle * (7 * c * c - 1) * sin2;
    place->node += 1.5 * angle * c * sin2;
    place->inclination += 1.5 * angle * c * s * cos2;
    place->radial_speed -= motion * length * s * s * sin2;
    place->transverse_speed += motion * length * (s * s * cos2 + 1.5 * legendre);
}

bool zonal_osculate(const struct mean_orbit *orbit, double state[6])
{
    struct ellipse ellipse = with_long_periods(orbit);
    double beta2 = 1 - ellipse.ex * ellipse.ex - ellipse.ey * ellipse.ey;
    if (!(beta2 > 0))
        return false;
    struct polar place = {.inclination = orbit->inclination, .node = orbit->node};
    place_on(&ellipse, sqrt(beta2), &place);
    add_short_periods(orbit->motion, ellipse.axis * beta2, sqrt(beta2), &place);

    double local[3][3]; /* its rows are the radial, transverse and normal directions */
    eraIr(local);
    eraRz(place.node, local);
    eraRx(place.inclination, local);
    eraRz(place.latitude, local);
    for (int k = 0; k < 3; k++) {
        state[k] = place.radius * local[0][k];
        state[3 + k] = place.radial_speed * local[0][k] + place.transverse_speed * local[1][k];
    }
    return true;
}
