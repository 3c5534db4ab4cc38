/* Hoots, Schumacher and Glover, appendix A. A term's amplitude is the harmonic's size, times
 * Kaula's inclination function F, times the eccentricity function G. */
#include "od/sgp4/resonance.h"

#include <erfam.h>
#include <gsl/gsl_poly.h>
#include <gsl/gsl_pow_int.h>

#include "core/base/array.h"

static const double earth_rate = 4.37526908801129966e-3, step_minutes = 720;

static void set_daily_terms(const struct mean_orbit *orbit, struct resonance *resonance)
{
    double e2 = orbit->eccentricity * orbit->eccentricity;
    double c = cos(orbit->inclination), s2 = 1 - c * c, a = mean_orbit_axis(orbit->motion);
    const struct {
        double size, f, g, longitude;
    } by_order[] = {
        {2.1460748e-6 / a, 15.0 / 16 * s2 * (1 + 3 * c) - 0.75 * (1 + c), 1 + 2 * e2, 0.13130908},
        {1.7891679e-6, 0.75 * gsl_pow_2(1 + c), 1 + e2 * (13.0 / 16 * e2 - 2.5), 2.8843198},
        {2.2123015e-7 / a, 15.0 / 8 * gsl_pow_3(1 + c), 1 + e2 * (423.0 / 64 * e2 - 6), 0.37448087},
    };
    double scale = 3 * gsl_pow_2(orbit->motion / a);
    for (int order = 1; order <= (int)ARRAY_LENGTH(by_order); order++) {
        size_t i = resonance->count++;
        resonance->terms[i] = (struct resonance_term){scale * order * by_order[i].size *
                                                          by_order[i].f * by_order[i].g,
                                                      0, order, order * by_order[i].longitude};
    }
    resonance->revolutions = resonance->perigees = 1;
}

/* The half-day eccentricity functions, as cubics fitted over ranges of the eccentricity. */
enum g_function { G201, G211, G310, G322, G410, G422, G520, G521, G532, G533 };

static double half_day_g(enum g_function function, double eccentricity)
{
    /* The first fit of a function that reaches far enough is used. */
    static const struct {
        enum g_function function;
        double up_to, by_power[4];
    } fits[] = {
        {G201, 1, {-0.306 + 0.64 * 0.440, -0.440}},
        {G211, 0.65, {3.616, -13.247, 16.290}},
        {G211, 1, {-72.099, 331.819, -508.738, 266.724}},
        {G310, 0.65, {-19.302, 117.390, -228.419, 156.591}},
        {G310, 1, {-346.844, 1582.851, -2415.925, 1246.113}},
        {G322, 0.65, {-18.9068, 109.7927, -214.6334, 146.5816}},
        {G322, 1, {-342.585, 1554.908, -2366.899, 1215.972}},
        {G410, 0.65, {-41.122, 242.694, -471.094, 313.953}},
        {G410, 1, {-1052.797, 4758.686, -7193.992, 3651.957}},
        {G422, 0.65, {-146.407, 841.880, -1629.014, 1083.435}},
        {G422, 1, {-3581.690, 16178.110, -24462.770, 12422.520}},
        {G520, 0.65, {-532.114, 3017.977, -5740.032, 3708.276}},
        {G520, 0.715, {1464.74, -4664.75, 3763.64}},
        {G520, 1, {-5149.66, 29936.92, -54087.36, 31324.56}},
        {G521, 0.7 - 1e-12, {-822.71072, 4568.6173, -8491.4146, 5337.524}},
        {G521, 1, {-51752.104, 218913.95, -309468.16, 146349.42}},
        {G532, 0.7 - 1e-12, {-853.666, 4690.25, -8624.77, 5341.4}},
        {G532, 1, {-40023.88, 170470.89, -242699.48, 115605.82}},
        {G533, 0.7 - 1e-12, {-919.2277, 4988.61, -9064.77, 5542.21}},
        {G533, 1, {-37995.78, 161616.52, -229838.2, 109377.94}},
    };
    size_t i = 0;
    while (fits[i].function != function || fits[i].up_to < fmin(eccentricity, 1))
        i++;
    return gsl_poly_eval(fits[i].by_power, 4, eccentricity);
}

/* Kaula's F of degree 5, for the lower p of its order. The higher p's is minus this at -c. */
static double f_degree_5(int order, double c)
{
    double s2 = 1 - c * c;
    if (order == 2)
        return 315.0 / 32 * sqrt(s2) * (s2 * (1 - 2 * c - 5 * c * c) + (6 * c * c + 4 * c - 2) / 3);
    return 945.0 / 32 * sqrt(s2) * (2 - 8 * c + c * c * (10 * c * c + 8 * c - 12));
}

static void set_half_day_terms(const struct mean_orbit *orbit, struct resonance *resonance)
{
    double c = cos(orbit->inclination), s = sin(orbit->inclination), s2 = s * s;
    /* Each harmonic gives two terms, for neighbouring values of Kaula's p. */
    const struct {
        int degree, order, first_p;
        double size, phase, f[2];
        enum g_function g[2];
    } harmonics[] = {
        {2, 2, 0, 1.7891679e-6, 5.7686396, {0.75 * gsl_pow_2(1 + c), 1.5 * s2}, {G201, G211}},
        {3,
         2,
         1,
         3.7393792e-7,
         0.95240898,
         {15.0 / 8 * s * (1 - 2 * c - 3 * c * c), -15.0 / 8 * s * (1 + 2 * c - 3 * c * c)},
         {G310, G322}},
        {4,
         4,
         1,
         7.3636953e-9,
         1.8014998,
         {105.0 / 4 * s2 * gsl_pow_2(1 + c), 315.0 / 8 * s2 * s2},
         {G410, G422}},
        {5, 2, 2, 1.1428639e-7, 1.0508330, {f_degree_5(2, c), -f_degree_5(2, -c)}, {G520, G532}},
        {5, 4, 2, 2.1765803e-9, 4.4108898, {f_degree_5(4, c), -f_degree_5(4, -c)}, {G521, G533}},
    };
    double axis = mean_orbit_axis(orbit->motion);
    for (size_t i = 0; i < ARRAY_LENGTH(harmonics); i++) {
        int degree = harmonics[i].degree, longitudes = harmonics[i].order / 2;
        double scale = 3 * gsl_pow_2(orbit->motion) * longitudes * harmonics[i].size /
                       gsl_pow_int(axis, degree);
        for (int k = 0; k < 2; k++)
            resonance->terms[resonance->count++] = (struct resonance_term){
                scale * harmonics[i].f[k] * half_day_g(harmonics[i].g[k], orbit->eccentricity),
                degree - 2 * (harmonics[i].first_p + k), longitudes, harmonics[i].phase};
    }
    resonance->revolutions = 2;
}

void resonance_prepare(const struct mean_orbit *at_epoch, const struct angle_rates *zonal,
                       const struct angle_rates *lunisolar, double sidereal_angle,
                       struct resonance *resonance)
{
    double n = at_epoch->motion;
    *resonance = (struct resonance){.sidereal_angle = sidereal_angle,
                                    .motion = n,
                                    .perigee = at_epoch->perigee,
                                    .perigee_rate = zonal->perigee};
    if (n > 0.0034906585 && n < 0.0052359877)
        set_daily_terms(at_epoch, resonance);
    else if (n >= 8.26e-3 && n <= 9.24e-3 && at_epoch->eccentricity >= 0.5)
        set_half_day_terms(at_epoch, resonance);
    resonance->longitude = at_epoch->anomaly + resonance->perigees * at_epoch->perigee +
                           resonance->revolutions * (at_epoch->node - sidereal_angle);
    resonance->drift = zonal->anomaly - n + lunisolar->anomaly +
                       resonance->perigees * (zonal->perigee + lunisolar->perigee) +
                       resonance->revolutions * (zonal->node + lunisolar->node - earth_rate);
}

struct pendulum {
    double minutes, longitude, motion;
};

/* One step of the second-order Taylor series. */
static void swing(const struct resonance *resonance, double step, struct pendulum *pendulum)
{
    double perigee = resonance->perigee + resonance->perigee_rate * pendulum->minutes;
    double push = 0, stiffness = 0;
    for (size_t i = 0; i < resonance->count; i++) {
        const struct resonance_term *term = &resonance->terms[i];
        double angle =
            term->perigees * perigee + term->longitudes * pendulum->longitude - term->phase;
        push += term->amplitude * sin(angle);
        stiffness += term->amplitude * term->longitudes * cos(angle);
    }
    double rate = pendulum->motion + resonance->drift;
    pendulum->longitude += step * (rate + push * step / 2);
    pendulum->motion += step * (push + stiffness * rate * step / 2);
    pendulum->minutes += step;
}

void resonance_apply(const struct resonance *resonance, double minutes, struct mean_orbit *orbit)
{
    if (resonance->count == 0)
        return;
    struct pendulum pendulum = {0, resonance->longitude, resonance->motion};
    while (fabs(minutes - pendulum.minutes) >= step_minutes)
        swing(resonance, copysign(step_minutes, minutes), &pendulum);
    swing(resonance, minutes - pendulum.minutes, &pendulum);
    double greenwich = fmod(resonance->sidereal_angle + earth_rate * minutes, ERFA_D2PI);
    orbit->motion = pendulum.motion;
    orbit->anomaly = pendulum.longitude - resonance->perigees * orbit->perigee -
                     resonance->revolutions * (orbit->node - greenwich);
}
