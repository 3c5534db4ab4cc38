#include "od/estimate/nonsingular.h"

#include <erfa.h>
#include <erfam.h>
#include <string.h>

#include "core/geo/vec3.h"

/* For derivatives. That of the eccentricity clears SGP4's least eccentricity, 1e-6. */
static const double nudges[NONSINGULAR_COUNT] = {1e-8, 1e-7, 3e-6, 3e-6, 1e-8, 1e-8, 1e-7};

void nonsingular_of_elements(const struct sgp4_elements *elements, double values[NONSINGULAR_COUNT])
{
    double node = elements->node_deg * ERFA_DD2R, apse = node + elements->perigee_deg * ERFA_DD2R;
    values[NONSINGULAR_MOTION] = elements->mean_motion_rev_day;
    values[NONSINGULAR_LONGITUDE] = apse + elements->mean_anomaly_deg * ERFA_DD2R;
    values[NONSINGULAR_EX] = elements->eccentricity * cos(apse);
    values[NONSINGULAR_EY] = elements->eccentricity * sin(apse);
    values[NONSINGULAR_IX] = elements->inclination_deg * ERFA_DD2R * cos(node);
    values[NONSINGULAR_IY] = elements->inclination_deg * ERFA_DD2R * sin(node);
    values[NONSINGULAR_BSTAR] = elements->bstar_per_radius;
}

struct sgp4_elements nonsingular_to_elements(const double values[NONSINGULAR_COUNT],
                                             const struct sgp4_elements *near)
{
    double inclination = hypot(values[NONSINGULAR_IX], values[NONSINGULAR_IY]);
    double node = near->node_deg * ERFA_DD2R;
    if (inclination > 0)
        node += eraAnpm(atan2(values[NONSINGULAR_IY], values[NONSINGULAR_IX]) - node);
    double apse = atan2(values[NONSINGULAR_EY], values[NONSINGULAR_EX]);
    return (struct sgp4_elements){
        .epoch = near->epoch,
        .mean_motion_rev_day = values[NONSINGULAR_MOTION],
        .eccentricity = hypot(values[NONSINGULAR_EX], values[NONSINGULAR_EY]),
        .inclination_deg = inclination * ERFA_DR2D,
        .node_deg = node * ERFA_DR2D,
        .perigee_deg = eraAnp(apse - node) * ERFA_DR2D,
        .mean_anomaly_deg = eraAnp(values[NONSINGULAR_LONGITUDE] - apse) * ERFA_DR2D,
        .bstar_per_radius = values[NONSINGULAR_BSTAR]};
}

void nonsingular_of_state(const double teme[6], double values[NONSINGULAR_COUNT])
{
    const double gm_m3_s2 = WGS72_GM_KM3_S2 * 1e9, *velocity = teme + 3;
    double pole[3], radius_m = vec3_norm(teme);
    vec3_cross(teme, velocity, pole);
    double node = atan2(pole[0], -pole[1]), inclination = atan2(hypot(pole[0], pole[1]), pole[2]);
    double axis_m = 1 / (2 / radius_m - vec3_dot(velocity, velocity) / gm_m3_s2);
    double e_cos = 1 - radius_m / axis_m;
    double e_sin = vec3_dot(teme, velocity) / sqrt(gm_m3_s2 * axis_m);
    double e = hypot(e_cos, e_sin), beta = sqrt(1 - e * e);

    double along_node = teme[0] * cos(node) + teme[1] * sin(node);
    double across_node =
        (teme[1] * cos(node) - teme[0] * sin(node)) * cos(inclination) + teme[2] * sin(inclination);
    double apse = node + atan2(across_node, along_node) - atan2(beta * e_sin, e_cos - e * e);
    values[NONSINGULAR_MOTION] = sqrt(gm_m3_s2 / axis_m) / axis_m * UTC_DAY_S / ERFA_D2PI;
    values[NONSINGULAR_LONGITUDE] = apse + atan2(e_sin, e_cos) - e_sin;
    values[NONSINGULAR_EX] = e * cos(apse);
    values[NONSINGULAR_EY] = e * sin(apse);
    values[NONSINGULAR_IX] = inclination * cos(node);
    values[NONSINGULAR_IY] = inclination * sin(node);
    values[NONSINGULAR_BSTAR] = 0;
}

static bool prepare(void *context, const double values[], struct error *error)
{
    struct nonsingular_motion *self = context;
    for (int i = 0; i <= NONSINGULAR_COUNT; i++) {
        double nudged[NONSINGULAR_COUNT];
        memcpy(nudged, values, sizeof nudged);
        if (i > 0)
            nudged[i - 1] += nudges[i - 1];
        struct sgp4_elements elements = nonsingular_to_elements(nudged, &self->near);
        sgp4_prepare(&elements, &self->models[i]);
    }
    double teme[6];
    enum sgp4_status status = sgp4_state(&self->models[0], 0, teme);
    return status == SGP4_OK || FAIL(error, "%s", sgp4_status_text(status));
}

static void state_of(const struct sgp4 *model, double minutes, const struct rotation *to_teme,
                     double eme2000[6])
{
    if (sgp4_state(model, minutes, eme2000) != SGP4_OK)
        for (int k = 0; k < 6; k++)
            eme2000[k] = NAN;
    rotation_undo_state(to_teme, eme2000, eme2000);
}

static void evaluate(const void *context, struct tai time, double state[6], double partials[][6])
{
    const struct nonsingular_motion *self = context;
    double minutes = tai_difference_s(time, self->epoch) / 60;
    struct rotation to_teme = sky_rotation(self->sky, AXES_TEME, time);
    state_of(&self->models[0], minutes, &to_teme, state);
    for (int i = 0; partials && i < NONSINGULAR_COUNT; i++) {
        state_of(&self->models[1 + i], minutes, &to_teme, partials[i]);
        for (int k = 0; k < 6; k++)
            partials[i][k] = (partials[i][k] - state[k]) / nudges[i];
    }
}

struct motion nonsingular_motion(struct nonsingular_motion *self)
{
    return (struct motion){.context = self,
                           .parameter_count = NONSINGULAR_COUNT,
                           .prepare = prepare,
                           .evaluate = evaluate};
}
