#include "od/sgp4/sgp4.h"

#include <erfa.h>
#include <erfam.h>

#include "core/geo/vec3.h"
#include "od/sgp4/zonal.h"

enum { DAY_MINUTES = 1440, DEEP_SPACE_MINUTES = 225 };

void sgp4_prepare(const struct sgp4_elements *elements, struct sgp4 *model)
{
    struct mean_orbit orbit = {.motion = elements->mean_motion_rev_day * ERFA_D2PI / DAY_MINUTES,
                               .eccentricity = elements->eccentricity,
                               .inclination = elements->inclination_deg * ERFA_DD2R,
                               .node = elements->node_deg * ERFA_DD2R,
                               .perigee = elements->perigee_deg * ERFA_DD2R,
                               .anomaly = elements->mean_anomaly_deg * ERFA_DD2R};
    if (fabs(orbit.eccentricity) < 1)
        orbit.motion = zonal_brouwer_motion(&orbit);
    bool deep_space = ERFA_D2PI / orbit.motion >= DEEP_SPACE_MINUTES;
    *model = (struct sgp4){.at_epoch = orbit,
                           .zonal = zonal_secular_rates(&orbit),
                           .drag = drag_prepare(&orbit, elements->bstar_per_radius, deep_space),
                           .deep_space = deep_space};
    if (!deep_space)
        return;
    /* The published vectors hold the epoch in one double, which rounds it to 40 microseconds.
     * That shows, as millimetres, in orbits that reach the Moon. */
    double julian_date =
        ERFA_DJM0 + UTC_MJD_OF_DAY_0 + elements->epoch.day + elements->epoch.second / UTC_DAY_S;
    lunisolar_prepare(&orbit, julian_date - (ERFA_DJ00 - ERFA_DJC), &model->lunisolar);
    resonance_prepare(&orbit, &model->zonal, &model->lunisolar.rates, eraGmst82(julian_date, 0),
                      &model->resonance);
}

static enum sgp4_status mean_orbit_at(const struct sgp4 *model, double minutes,
                                      struct mean_orbit *orbit)
{
    *orbit = model->at_epoch;
    if (!(fabs(orbit->eccentricity) < 1))
        return SGP4_MEAN_ECCENTRICITY;
    orbit->node += model->zonal.node * minutes;
    orbit->perigee += model->zonal.perigee * minutes;
    orbit->anomaly += model->zonal.anomaly * minutes;
    drag_turn(&model->drag, minutes, orbit);
    if (model->deep_space) {
        lunisolar_add_secular(&model->lunisolar, minutes, orbit);
        resonance_apply(&model->resonance, minutes, orbit);
    }
    if (!(orbit->motion > 0))
        return SGP4_MEAN_MOTION;
    drag_decay(&model->drag, minutes, orbit);
    if (!(orbit->eccentricity >= -0.001 && orbit->eccentricity < 1))
        return SGP4_MEAN_ECCENTRICITY;
    orbit->eccentricity = fmax(orbit->eccentricity, 1e-6);
    return SGP4_OK;
}

enum sgp4_status sgp4_state(const struct sgp4 *model, double minutes, double teme[6])
{
    struct mean_orbit orbit;
    enum sgp4_status status = mean_orbit_at(model, minutes, &orbit);
    if (status != SGP4_OK)
        return status;
    if (model->deep_space) {
        lunisolar_add_periodic(&model->lunisolar, minutes, &orbit);
        if (orbit.inclination < 0) {
            orbit.inclination = -orbit.inclination;
            orbit.node += ERFA_DPI;
            orbit.perigee -= ERFA_DPI;
        }
        if (!(orbit.eccentricity >= 0 && orbit.eccentricity <= 1))
            return SGP4_PERTURBED_ECCENTRICITY;
    }
    if (!zonal_osculate(&orbit, teme))
        return SGP4_SEMILATUS_RECTUM;
    if (!(vec3_norm(teme) >= 1))
        return SGP4_DECAYED;
    vec3_scale(WGS72_RADIUS_KM * 1000, teme, teme);
    vec3_scale(WGS72_RADIUS_KM * 1000 / 60, teme + 3, teme + 3);
    return SGP4_OK;
}

/* Near the ground each minute is looked at. Elsewhere the steps grow, as a decay takes a share of
 * the time before it to undo. */
enum sgp4_status sgp4_survive(const struct sgp4 *model, double minutes, struct sgp4_life *life)
{
    static const double low_radii = 1 + 40 / WGS72_RADIUS_KM, most_growth = 1.1;
    double sense = minutes < 0 ? -1 : 1, *reached = &life->sides[minutes >= 0].minutes;
    enum sgp4_status *status = &life->sides[minutes >= 0].status;
    while (*status == SGP4_OK && *reached < fabs(minutes)) {
        struct mean_orbit orbit;
        double teme[6];
        mean_orbit_at(model, sense * *reached, &orbit);
        double axis = mean_orbit_axis(orbit.motion);
        if (!model->deep_space && axis > most_growth * mean_orbit_axis(model->at_epoch.motion)) {
            *status = SGP4_RUNAWAY;
            break;
        }
        bool low = axis * (1 - orbit.eccentricity) < low_radii && *reached < 30 * DAY_MINUTES;
        *reached += low ? 1 : fmax(10, *reached / 100);
        *status = sgp4_state(model, sense * *reached, teme);
    }
    return *reached <= fabs(minutes) ? *status : SGP4_OK;
}

const char *sgp4_status_text(enum sgp4_status status)
{
    switch (status) {
    case SGP4_OK:
        break;
    case SGP4_MEAN_ECCENTRICITY:
        return "the mean eccentricity is outside 0 to 1 (SGP4 error 1)";
    case SGP4_MEAN_MOTION:
        return "the mean motion is not above 0 (SGP4 error 2)";
    case SGP4_PERTURBED_ECCENTRICITY:
        return "the perturbed eccentricity is outside 0 to 1 (SGP4 error 3)";
    case SGP4_SEMILATUS_RECTUM:
        return "the semi-latus rectum is below 0 (SGP4 error 4)";
    case SGP4_DECAYED:
        return "the satellite has decayed (SGP4 error 6)";
    case SGP4_RUNAWAY:
        return "SGP4's series for drag has run away, and raised the orbit by a tenth";
    }
    return "no error";
}
