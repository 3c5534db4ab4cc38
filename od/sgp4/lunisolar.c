/* Hoots, Schumacher and Glover, appendix A. Each of their Z coefficients is one value of a
 * quadratic form in the direction of the body, P cos f + Q sin f, with P towards its perigee. The
 * forms are written once here: their mean over f is the secular rate, and the rest, integrated,
 * the periodic term. */
#include "od/sgp4/lunisolar.h"

#include <erfam.h>

#include "core/base/array.h"

static const double cos_obliquity = 0.91744867, sin_obliquity = 0.39785416;

struct angle {
    double cos, sin;
};

/* Its angles are referred to the equator. */
struct body {
    double strength, motion, eccentricity, anomaly;
    struct angle node, inclination, perigee;
};

/* Towards the satellite's node, a quarter turn on in its plane, and along its normal. */
struct direction {
    double x, y, z;
};

static struct angle angle_of(double radians)
{
    return (struct angle){cos(radians), sin(radians)};
}

/* Takes the two components to axes that are turned by `by`. */
static void turn(struct angle by, double *first, double *second)
{
    double along = *first * by.cos + *second * by.sin;
    *second = *second * by.cos - *first * by.sin;
    *first = along;
}

static struct body sun_at(double days)
{
    return (struct body){.strength = 2.9864797e-6,
                         .motion = 1.19459e-5,
                         .eccentricity = 0.01675,
                         .anomaly = fmod(6.2565837 + 0.017201977 * days, ERFA_D2PI),
                         .node = {1, 0},
                         .inclination = {cos_obliquity, sin_obliquity},
                         .perigee = {0.1945905, -0.98088458}};
}

static struct body moon_at(double days)
{
    double ecliptic_node = fmod(4.5236020 - 9.2422029e-4 * days, ERFA_D2PI);
    double perigee_longitude = 5.8351514 + 0.0019443680 * days;
    struct angle ecliptic = angle_of(ecliptic_node), inclination, node;
    inclination.cos = 0.91375164 - 0.03568096 * ecliptic.cos;
    inclination.sin = sqrt(1 - inclination.cos * inclination.cos);
    node.sin = 0.089683511 * ecliptic.sin / inclination.sin;
    node.cos = sqrt(1 - node.sin * node.sin);
    double between_nodes = atan2(sin_obliquity * ecliptic.sin / inclination.sin,
                                 node.cos * ecliptic.cos + cos_obliquity * node.sin * ecliptic.sin);
    return (struct body){.strength = 4.7968065e-7,
                         .motion = 1.5835218e-4,
                         .eccentricity = 0.05490,
                         .anomaly =
                             fmod(4.7199672 + 0.22997150 * days - perigee_longitude, ERFA_D2PI),
                         .node = node,
                         .inclination = inclination,
                         .perigee = angle_of(perigee_longitude - ecliptic_node + between_nodes)};
}

/* Of the point in the body's orbit that is `latitude` past its node. */
static struct direction direction_of(const struct body *body, struct angle latitude,
                                     const struct mean_orbit *orbit)
{
    struct direction u = {latitude.cos, latitude.sin * body->inclination.cos,
                          latitude.sin * body->inclination.sin};
    struct angle between_nodes = angle_of(orbit->node);
    turn(body->node, &between_nodes.cos, &between_nodes.sin);
    turn(between_nodes, &u.x, &u.y);
    turn(angle_of(orbit->inclination), &u.y, &u.z);
    return u;
}

/* The rates for a body of unit strength, as forms that are linear in each of `u` and `v`. */
static void pull(const struct mean_orbit *orbit, struct direction u, struct direction v,
                 double form[PULLED_COUNT])
{
    double e2 = orbit->eccentricity * orbit->eccentricity, beta = sqrt(1 - e2);
    struct angle perigee = angle_of(orbit->perigee);
    struct direction a = u, b = v; /* with x towards the satellite's perigee */
    turn(perigee, &a.x, &a.y);
    turn(perigee, &b.x, &b.y);
    double apsidal = 12 * a.x * b.x - 3 * a.y * b.y;
    double across = 3 * v.z / beta;
    form[PULLED_ECCENTRICITY] = -15 * orbit->eccentricity * beta * a.x * b.y;
    form[PULLED_INCLINATION] = across * (u.x + e2 * (4 * a.x * perigee.cos + a.y * perigee.sin));
    form[PULLED_TILT] = across * (u.y + e2 * (4 * a.x * perigee.sin - a.y * perigee.cos));
    form[PULLED_ANOMALY] = -6 * (u.x * v.x + u.y * v.y) - (1 + e2) * apsidal;
    form[PULLED_APSE] = beta * apsidal;
}

static struct body_terms terms_of(const struct body *body, const struct mean_orbit *orbit,
                                  double rates[PULLED_COUNT])
{
    struct direction p = direction_of(body, body->perigee, orbit);
    struct direction q =
        direction_of(body, (struct angle){-body->perigee.sin, body->perigee.cos}, orbit);
    double pp[PULLED_COUNT], pq[PULLED_COUNT], qp[PULLED_COUNT], qq[PULLED_COUNT];
    pull(orbit, p, p, pp);
    pull(orbit, p, q, pq);
    pull(orbit, q, p, qp);
    pull(orbit, q, q, qq);
    double e2 = orbit->eccentricity * orbit->eccentricity, scale = body->strength / orbit->motion;
    const double in_any_direction[PULLED_COUNT] = {
        [PULLED_ANOMALY] = 14 + 6 * e2, [PULLED_APSE] = -6 * sqrt(1 - e2)};
    struct body_terms terms = {.anomaly_at_epoch = body->anomaly,
                               .motion = body->motion,
                               .eccentricity = body->eccentricity};
    for (int k = 0; k < PULLED_COUNT; k++) {
        rates[k] += scale * body->motion * (pp[k] + qq[k] + in_any_direction[k]);
        terms.by_cos_2f[k] = -scale * (pq[k] + qp[k]) / 2;
        terms.by_sin_2f[k] = scale * (pp[k] - qq[k]) / 2;
        terms.by_sin_f[k] = scale * 3 * body->eccentricity * in_any_direction[k];
    }
    return terms;
}

void lunisolar_prepare(const struct mean_orbit *at_epoch, double days, struct lunisolar *terms)
{
    static const double three_degrees = 5.2359877e-2;
    const struct body bodies[] = {sun_at(days), moon_at(days)};
    double rates[PULLED_COUNT] = {0}, inclination = at_epoch->inclination;
    for (size_t i = 0; i < ARRAY_LENGTH(bodies); i++)
        terms->bodies[i] = terms_of(&bodies[i], at_epoch, rates);
    /* Near the equator the model leaves out the node's drift, which would divide by zero. */
    bool equatorial = inclination < three_degrees || inclination > ERFA_DPI - three_degrees;
    double node = equatorial ? 0 : rates[PULLED_TILT] / sin(inclination);
    terms->eccentricity_rate = rates[PULLED_ECCENTRICITY];
    terms->inclination_rate = rates[PULLED_INCLINATION];
    terms->rates = (struct angle_rates){node, rates[PULLED_APSE] - cos(inclination) * node,
                                        rates[PULLED_ANOMALY]};
}

void lunisolar_add_secular(const struct lunisolar *terms, double minutes, struct mean_orbit *orbit)
{
    orbit->eccentricity += terms->eccentricity_rate * minutes;
    orbit->inclination += terms->inclination_rate * minutes;
    orbit->node += terms->rates.node * minutes;
    orbit->perigee += terms->rates.perigee * minutes;
    orbit->anomaly += terms->rates.anomaly * minutes;
}

/* Lyddane's form, which moves the pole of the orbit as a vector. As the model defines it, the
 * result depends on which turn the node is counted in. */
static void move_low_plane(const double change[PULLED_COUNT], struct mean_orbit *orbit)
{
    struct angle inclination = angle_of(orbit->inclination);
    double node = fmod(orbit->node, ERFA_D2PI);
    double swing =
        atan2(change[PULLED_TILT], inclination.sin + change[PULLED_INCLINATION] * inclination.cos);
    orbit->node = node + swing;
    orbit->perigee += change[PULLED_APSE] - inclination.cos * swing -
                      change[PULLED_INCLINATION] * inclination.sin * node;
}

void lunisolar_add_periodic(const struct lunisolar *terms, double minutes, struct mean_orbit *orbit)
{
    double change[PULLED_COUNT] = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(terms->bodies); i++) {
        const struct body_terms *body = &terms->bodies[i];
        double anomaly = body->anomaly_at_epoch + body->motion * minutes;
        struct angle f = angle_of(anomaly + 2 * body->eccentricity * sin(anomaly));
        for (int k = 0; k < PULLED_COUNT; k++)
            change[k] += body->by_cos_2f[k] * (f.cos * f.cos - f.sin * f.sin) +
                         (body->by_sin_2f[k] * 2 * f.cos + body->by_sin_f[k]) * f.sin;
    }
    orbit->eccentricity += change[PULLED_ECCENTRICITY];
    orbit->inclination += change[PULLED_INCLINATION];
    orbit->anomaly += change[PULLED_ANOMALY];
    if (orbit->inclination < 0.2) {
        move_low_plane(change, orbit);
        return;
    }
    double swing = change[PULLED_TILT] / sin(orbit->inclination);
    orbit->node += swing;
    orbit->perigee += change[PULLED_APSE] - cos(orbit->inclination) * swing;
}
