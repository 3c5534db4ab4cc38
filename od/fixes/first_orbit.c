/* Three positions give the velocity at the middle one, by the methods of Gibbs and of Herrick and
 * Gibbs (Vallado, Fundamentals of Astrodynamics and Applications, chapter 7). Triples from all
 * along the arc are tried, and judged by their neighbours. */
#include "od/fixes/first_orbit.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

#include "core/geo/vec3.h"
#include "od/motion/trajectory.h"

enum { TRIPLES = 9, CHECKED_FIXES = 15, NEIGHBOURS = 3 };

/* Enough of the orbit for its curve to stand out from noise. */
static const double wanted_rad = 0.3;

struct search {
    const struct earth *earth;
    struct fixes fixes;
    struct orbit *best;
    double least_miss_m, reach_s;
};

/* By geometry alone, so the fixes may be whole turns apart; but then the sense is unknown. */
static void gibbs(const struct fix *const three[3], double gm_m3_s2, double velocity_m_s[3])
{
    double n[3] = {0}, d[3] = {0}, s[3] = {0}, across[3];
    for (int i = 0; i < 3; i++) {
        const double *own = three[i]->state, *next = three[(i + 1) % 3]->state;
        const double *last = three[(i + 2) % 3]->state;
        vec3_cross(next, last, across);
        vec3_add_scaled(n, vec3_norm(own), across, n);
        vec3_add_scaled(d, 1, across, d);
        vec3_add_scaled(s, vec3_norm(next) - vec3_norm(last), own, s);
    }
    vec3_cross(d, three[1]->state, across);
    vec3_add_scaled(s, 1 / vec3_norm(three[1]->state), across, s);
    vec3_scale(sqrt(gm_m3_s2 / (vec3_norm(n) * vec3_norm(d))), s, velocity_m_s);
}

/* By a series in time, for fixes that are close together. */
static void herrick_gibbs(const struct fix *const three[3], double gm_m3_s2, double velocity_m_s[3])
{
    double early_s = tai_difference_s(three[1]->time, three[0]->time);
    double late_s = tai_difference_s(three[2]->time, three[1]->time), whole_s = early_s + late_s;
    const double spans_s[3] = {-late_s, late_s - early_s, early_s};
    const double products_s2[3] = {early_s * whole_s, early_s * late_s, late_s * whole_s};
    memset(velocity_m_s, 0, 3 * sizeof *velocity_m_s);
    for (int i = 0; i < 3; i++) {
        double pull = gm_m3_s2 / (12 * pow(vec3_norm(three[i]->state), 3));
        vec3_add_scaled(velocity_m_s, spans_s[i] * (1 / products_s2[i] + pull), three[i]->state,
                        velocity_m_s);
    }
}

/* The distance within which two thirds of the fixes `first` to `last` lie, so that the three that
 * made the orbit do not decide it. Infinite for an orbit that is none. */
static double miss_m(const struct search *search, const struct orbit *orbit, size_t first,
                     size_t last)
{
    const struct fix *all = search->fixes.all;
    struct error no_orbit;
    struct trajectory *trajectory = trajectory_create(search->earth, orbit, all[first].time,
                                                      all[last].time, TRAJECTORY_STATES, &no_orbit);
    if (!trajectory)
        return INFINITY;
    size_t count = last - first < CHECKED_FIXES ? last - first + 1 : CHECKED_FIXES;
    double distances_m[CHECKED_FIXES], state[6];
    for (size_t i = 0; i < count; i++) {
        const struct fix *fix = &all[first + i * (last - first) / (count - 1)];
        trajectory_state(trajectory, fix->time, state);
        distances_m[i] = vec3_distance(state, fix->state);
    }
    trajectory_destroy(&trajectory);
    return gsl_stats_select(distances_m, 1, count, 2 * count / 3);
}

/* The fix about `apart_s` from the middle, or the middle if that side has none of another time. */
static size_t partner(struct fixes fixes, size_t middle, double apart_s)
{
    size_t chosen = middle;
    double chosen_s = 0;
    for (size_t i = middle; i<fixes.count; i += apart_s> 0 ? 1 : SIZE_MAX) {
        double away_s = fabs(tai_difference_s(fixes.all[i].time, fixes.all[middle].time));
        if (chosen_s > 0 && away_s > fabs(apart_s))
            break;
        if (away_s > chosen_s) {
            chosen = i;
            chosen_s = away_s;
        }
    }
    return chosen;
}

static void try_triple(struct search *search, size_t middle)
{
    struct fixes fixes = search->fixes;
    struct orbit orbit = {.epoch = fixes.all[middle].time, .forces = forces_standard(0)};
    memcpy(orbit.state, fixes.all[middle].state, sizeof orbit.state);
    double gm_m3_s2 = orbit.forces.gravity->gm_m3_s2;
    double apart_s = wanted_rad * sqrt(pow(vec3_norm(orbit.state), 3) / gm_m3_s2);
    size_t first = partner(fixes, middle, -apart_s), last = partner(fixes, middle, apart_s);
    if (first == middle || last == middle)
        return;
    const struct fix *const three[3] = {&fixes.all[first], &fixes.all[middle], &fixes.all[last]};
    double velocities_m_s[4][3];
    herrick_gibbs(three, gm_m3_s2, velocities_m_s[0]);
    gibbs(three, gm_m3_s2, velocities_m_s[1]);
    vec3_scale(-1, velocities_m_s[1], velocities_m_s[2]);
    memcpy(velocities_m_s[3], three[1]->state + 3, sizeof velocities_m_s[3]);
    if (middle - first < NEIGHBOURS)
        first = middle > NEIGHBOURS ? middle - NEIGHBOURS : 0;
    if (last - middle < NEIGHBOURS)
        last = middle + NEIGHBOURS < fixes.count ? middle + NEIGHBOURS : fixes.count - 1;
    for (int i = 0; i < 3 + three[1]->has_velocity; i++) {
        memcpy(orbit.state + 3, velocities_m_s[i], sizeof velocities_m_s[i]);
        double found_m = miss_m(search, &orbit, first, last);
        if (found_m < search->least_miss_m) {
            search->least_miss_m = found_m;
            *search->best = orbit;
            search->reach_s = fmax(tai_difference_s(orbit.epoch, three[0]->time),
                                   tai_difference_s(three[2]->time, orbit.epoch));
        }
    }
}

bool first_orbit(const struct earth *earth, struct fixes fixes, struct orbit *orbit,
                 double *reach_s, struct error *error)
{
    struct search search = {earth, fixes, orbit, INFINITY, 0};
    size_t triples = fixes.count < TRIPLES ? fixes.count : TRIPLES;
    for (size_t i = 0; i < triples; i++)
        try_triple(&search, fixes.count * (2 * i + 1) / (2 * triples));
    *reach_s = search.reach_s;
    return isfinite(search.least_miss_m) ||
           FAIL(error, "no three of the positions lie on an orbit of the Earth");
}
