/* The symbols are those of Hoots, Schumacher and Glover, appendix B. */
#include "od/sgp4/drag.h"

#include <gsl/gsl_poly.h>
#include <gsl/gsl_pow_int.h>

/* The density function as one orbit meets it. */
struct air {
    double axis, perigee_km;
    double s, xi, eta;
    double psi2;     /* 1 - eta^2 */
    double strength; /* B* (q0 - s)^4 xi^4 */
    double mean;     /* that, over psi^7 */
};

static struct air air_of(const struct mean_orbit *orbit, double bstar)
{
    struct air air = {.axis = mean_orbit_axis(orbit->motion)};
    air.perigee_km = (air.axis * (1 - orbit->eccentricity) - 1) * WGS72_RADIUS_KM;
    double floor_km = fmax(20, fmin(78, air.perigee_km - 78));
    air.s = 1 + floor_km / WGS72_RADIUS_KM;
    air.xi = 1 / (air.axis - air.s);
    air.eta = air.axis * orbit->eccentricity * air.xi;
    air.psi2 = fabs(1 - air.eta * air.eta);
    air.strength = bstar * gsl_pow_4((120 - floor_km) / WGS72_RADIUS_KM * air.xi);
    air.mean = air.strength / (gsl_pow_3(air.psi2) * sqrt(air.psi2));
    return air;
}

static void set_leading_terms(const struct mean_orbit *orbit, const struct air *air,
                              struct drag *drag)
{
    double e = orbit->eccentricity, n = orbit->motion, a = air->axis, beta2 = 1 - e * e;
    double eta = air->eta, eta2 = eta * eta, e_eta = e * eta;
    double theta = cos(orbit->inclination), legendre = 3 * theta * theta - 1;
    double oblate = WGS72_K2 * air->xi / air->psi2;

    double c1 = air->mean * n *
                (a * (1 + 1.5 * eta2 + 4 * e_eta + e_eta * eta2) +
                 0.75 * oblate * legendre * (8 + 24 * eta2 + 3 * eta2 * eta2));
    drag->shrink[0] = c1;
    drag->advance[0] = 1.5 * n * c1;
    drag->node_by_t2 = -10.5 * n * WGS72_K2 * theta * c1 / (a * a * beta2);

    double of_sphere = 2 * eta * (1 + e_eta) + e / 2 + eta * eta2 / 2;
    double of_bulge =
        0.75 * (1 - theta * theta) * (2 * eta2 - e_eta - e_eta * eta2) * cos(2 * orbit->perigee) -
        3 * legendre * (1 + 1.5 * eta2 - 2 * e_eta - e_eta * eta2 / 2);
    drag->eccentricity_rate = -2 * n * air->mean * beta2 * (a * of_sphere - 2 * oblate * of_bulge);
}

static void set_higher_powers(double motion, const struct air *air, struct drag *drag)
{
    double a = air->axis, c1 = drag->shrink[0], c1_xi = c1 * air->xi;
    double d2 = 4 * a * c1_xi * c1;
    double d3 = 4.0 / 3 * a * (17 * a + air->s) * c1_xi * c1_xi * c1;
    double d4 = 2.0 / 3 * a * a * (221 * a + 31 * air->s) * gsl_pow_3(c1_xi) * c1;
    drag->shrink[1] = d2;
    drag->shrink[2] = d3;
    drag->shrink[3] = d4;
    drag->advance[1] = motion * (d2 + 2 * c1 * c1);
    drag->advance[2] = motion * (3 * d3 + 12 * c1 * d2 + 10 * gsl_pow_3(c1)) / 4;
    drag->advance[3] =
        motion * (3 * d4 + 12 * c1 * d3 + 6 * d2 * d2 + 30 * c1 * c1 * d2 + 15 * gsl_pow_4(c1)) / 5;
}

static void set_periodic_terms(const struct mean_orbit *orbit, const struct air *air,
                               struct drag *drag)
{
    double e = orbit->eccentricity, eta = air->eta;
    drag->eccentricity_by_sine = -2 * air->mean * air->axis * (1 - e * e) *
                                 (1 + 2.75 * eta * (eta + e) + e * gsl_pow_3(eta));
    drag->sine_at_epoch = sin(orbit->anomaly);
    if (e <= 1e-4) /* the rest divide by it */
        return;
    drag->swing_rate = air->strength * air->xi * WGS72_A30 * orbit->motion *
                       sin(orbit->inclination) * cos(orbit->perigee) / (WGS72_K2 * e);
    drag->swing_by_cube = -2.0 / 3 * air->strength / (e * eta);
    drag->eta = eta;
    drag->cube_at_epoch = gsl_pow_3(1 + eta * cos(orbit->anomaly));
}

struct drag drag_prepare(const struct mean_orbit *at_epoch, double bstar, bool deep_space)
{
    struct drag drag = {0};
    struct air air = air_of(at_epoch, bstar);
    set_leading_terms(at_epoch, &air, &drag);
    if (!deep_space && air.perigee_km >= 220) {
        set_higher_powers(at_epoch->motion, &air, &drag);
        set_periodic_terms(at_epoch, &air, &drag);
    }
    return drag;
}

void drag_turn(const struct drag *drag, double minutes, struct mean_orbit *orbit)
{
    double cube = gsl_pow_3(1 + drag->eta * cos(orbit->anomaly));
    double swing = drag->swing_rate * minutes + drag->swing_by_cube * (cube - drag->cube_at_epoch);
    orbit->anomaly += swing;
    orbit->perigee -= swing;
    orbit->node += drag->node_by_t2 * minutes * minutes;
}

void drag_decay(const struct drag *drag, double minutes, struct mean_orbit *orbit)
{
    orbit->eccentricity += drag->eccentricity_rate * minutes +
                           drag->eccentricity_by_sine * (sin(orbit->anomaly) - drag->sine_at_epoch);
    orbit->anomaly += minutes * minutes * gsl_poly_eval(drag->advance, 4, minutes);
    orbit->motion /= gsl_pow_3(fabs(1 - minutes * gsl_poly_eval(drag->shrink, 4, minutes)));
}
