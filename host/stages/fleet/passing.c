#include "host/stages/fleet/passing.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "core/settings/fleet.h"
#include "od/motion/collision.h"

/* Minima are hours apart, and a step need only tell them from each other. */
enum { STEP_S = 600, STEPS = UTC_DAY_S / STEP_S, SIDE_STEPS = STEPS / 2 };

struct flyer {
    const struct network *member;
    const struct results_reach *reach;
    /* For the day before, this one and the next, so that each reads its files once. */
    struct member_orbit *orbits[3], **prediction;
    bool unreadable;
    /* Once they are needed, its states at each step, from SIDE_STEPS before the day. */
    struct member_state steps[SIDE_STEPS + STEPS + SIDE_STEPS];
    bool has_step[SIDE_STEPS + STEPS + SIDE_STEPS];
};

struct search {
    const struct job *job;
    const struct earth *earth;
    int32_t day;
    struct slots slots;
    struct passings *found;
};

struct pair {
    const struct search *search;
    struct flyer *flyers[2];
    bool share_slot;
    struct member_state now[2];
};

/* A pair's relative states at both ends of one step. */
struct stretch {
    struct pair pair;
    int step; /* INT_MIN at first */
    bool unbroken;
    struct relative_state ends[2];
    double rate_rad_s;
};

static struct utc time_of(const struct search *search, double second)
{
    return utc_add_s((struct utc){search->day, 0}, second);
}

/* False where it is not known. An orbit that cannot be read costs only its own approaches. */
static bool fly(const struct search *search, struct flyer *flyer, double second,
                struct member_state *state)
{
    if (flyer->unreadable)
        return false;
    struct utc time = time_of(search, second);
    struct member_orbit **orbit =
        time.day >= flyer->reach->fitted_to.day || time.day < search->day - 1
            ? flyer->prediction
            : &flyer->orbits[1 + time.day - search->day];
    struct error why;
    if (!*flyer->prediction)
        *flyer->prediction = member_orbit_open(search->job, flyer->member, search->earth, &why);
    if (*flyer->prediction &&
        (*orbit || (*orbit = member_orbit_reopen(*flyer->prediction, &why))) &&
        member_orbit_at(*orbit, earth_tai(search->earth, time), state, &why))
        return state->known;
    note(search->job->notes, NOTE_WARNING, "%s: the approaches of %s may be incomplete: %s",
         utc_format_day(search->day).text, flyer->member->satellite.section, why.text);
    flyer->unreadable = search->found->incomplete = true;
    return false;
}

static bool fly_pair(struct pair *pair, double second)
{
    return fly(pair->search, pair->flyers[0], second, &pair->now[0]) &&
           fly(pair->search, pair->flyers[1], second, &pair->now[1]);
}

/* NULL where it is not known. Step 0 is midnight. */
static const struct member_state *state_at_step(const struct search *search, struct flyer *flyer,
                                                int step)
{
    struct member_state *state = &flyer->steps[SIDE_STEPS + step];
    if (!flyer->has_step[SIDE_STEPS + step])
        state->known = fly(search, flyer, (double)step * STEP_S, state);
    flyer->has_step[SIDE_STEPS + step] = true;
    return state->known ? state : NULL;
}

static bool pair_at_step(const struct pair *pair, int step, const struct member_state *both[2])
{
    return (both[0] = state_at_step(pair->search, pair->flyers[0], step)) &&
           (both[1] = state_at_step(pair->search, pair->flyers[1], step));
}

/* The distance times the rate at which it grows. */
static double parting_m2_s(const double a[6], const double b[6])
{
    double sum = 0;
    for (size_t k = 0; k < 3; k++)
        sum += (b[k] - a[k]) * (b[3 + k] - a[3 + k]);
    return sum;
}

/* To the millisecond. */
static double find_closest(struct pair *pair, int step)
{
    long low = 1000L * STEP_S * step, high = low + STEP_S * 1000L;
    while (high - low > 1) {
        long middle = (low + high) / 2;
        if (!fly_pair(pair, (double)middle / 1000))
            break;
        *(parting_m2_s(pair->now[0].state, pair->now[1].state) < 0 ? &low : &high) = middle;
    }
    return (double)low / 1000;
}

/* The step at which the distance has stopped growing, on one side of an approach. It is the same
 * step for the approach beyond, so that each instant counts once. */
static int find_farthest(const struct pair *pair, int from, int side)
{
    const struct member_state *both[2];
    int step = from;
    for (; abs(step - from) < SIDE_STEPS - 1 && pair_at_step(pair, step + side, both); step += side)
        if (side * parting_m2_s(both[0]->state, both[1]->state) < 0)
            return side > 0 ? step + 1 : step;
    return step;
}

/* In axes that turn with the first satellite, where its neighbours and their errors move least.
 * Returns their rate. */
static double relate(const struct member_state *a, const struct member_state *b, bool share_slot,
                     struct relative_state *relative)
{
    struct rotation turning = axes_rtn(a->state);
    vec3_cross(a->state, a->state + 3, turning.spin_rad_s);
    vec3_scale(1 / vec3_dot(a->state, a->state), turning.spin_rad_s, turning.spin_rad_s);
    for (size_t k = 0; k < 6; k++)
        relative->mean[k] = b->state[k] - a->state[k];
    member_relative_covariance(a, b, share_slot, relative->covariance);
    rotation_apply_state(&turning, relative->mean, relative->mean);
    covariance_turn(rotation_apply_state, &turning, relative->covariance);
    return vec3_norm(turning.spin_rad_s);
}

static void enter_step(struct stretch *stretch, int step)
{
    const struct search *search = stretch->pair.search;
    struct tai end = earth_tai(search->earth, time_of(search, (double)(step + 1) * STEP_S));
    const struct member_state *both[2];
    stretch->step = step;
    stretch->unbroken = step + 1 < STEPS + SIDE_STEPS;
    for (int n = 0; n < 2 && stretch->unbroken; n++) {
        stretch->unbroken = pair_at_step(&stretch->pair, step + n, both) &&
                            tai_difference_s(both[0]->until, end) > 0 &&
                            tai_difference_s(both[1]->until, end) > 0;
        if (stretch->unbroken)
            stretch->rate_rad_s =
                relate(both[0], both[1], stretch->pair.share_slot, &stretch->ends[n]);
    }
}

/* Reading the orbits takes ten times as long as interpolating, and is left for steps with a burn.
 */
static bool relative_at(void *context, double second, struct relative_state *relative,
                        struct error *error)
{
    struct stretch *stretch = context;
    struct pair *pair = &stretch->pair;
    int step = (int)floor(second / STEP_S);
    if (step != stretch->step)
        enter_step(stretch, step);
    if (stretch->unbroken)
        *relative = relative_state_between(stretch->ends, stretch->rate_rad_s, STEP_S,
                                           second / STEP_S - step);
    else if (fly_pair(pair, second))
        relate(&pair->now[0], &pair->now[1], pair->share_slot, relative);
    else
        return FAIL(error, "the orbits have a gap");
    return true;
}

/* `pair` is at its closest. The probability is NaN if the orbits have a gap within the encounter.
 */
static bool assess(struct pair pair, bool share_slot, struct encounter encounter, double *sigma_m,
                   double *probability, struct error *error)
{
    struct relative_state at;
    pair.share_slot = share_slot;
    relate(&pair.now[0], &pair.now[1], share_slot, &at);
    double sum = 0, squared_m2 = vec3_dot(at.mean, at.mean);
    for (size_t k = 0; k < 3; k++)
        sum += at.mean[k] * vec3_dot(at.covariance[k], at.mean);
    *sigma_m = sqrt(squared_m2 > 0 ? sum / squared_m2 : at.covariance[1][1]);
    encounter.context = &(struct stretch){pair, .step = INT_MIN};
    if (collision_probability(&encounter, probability, error))
        return true;
    *probability = NAN;
    return !error->of_system;
}

/* The pair is at that time. */
static struct passing describe(const struct pair *pair, struct utc time)
{
    struct passing passing = {.cdm.closest = time};
    struct cdm *cdm = &passing.cdm;
    for (size_t i = 0; i < 2; i++) {
        const struct satellite_settings *satellite = &pair->flyers[i]->member->satellite;
        struct utc measured = pair->flyers[i]->reach->last_measured;
        struct cdm_object *object = &cdm->objects[i];
        *object =
            (struct cdm_object){satellite->name, satellite->object_id, .number = satellite->norad};
        memcpy(object->state, pair->now[i].state, sizeof object->state);
        memcpy(object->covariance, pair->now[i].covariance, sizeof object->covariance);
        passing.members[i] = pair->flyers[i]->member;
        passing.predicted |= utc_compare(time, measured) > 0;
        cdm->poor |= pair->now[i].status == SOURCE_POOR;
        cdm->radius_m += satellite->radius_m;
        /* A past day's message must not change with each new measurement. */
        measured = measured.day > time.day + 1 ? (struct utc){time.day + 2, 0} : measured;
        cdm->created = utc_compare(measured, cdm->created) > 0 ? measured : cdm->created;
    }
    member_relative_covariance(&pair->now[0], &pair->now[1], pair->share_slot,
                               cdm->relative_covariance);
    cdm->correlated = cdm->relative_covariance[0][0] !=
                      pair->now[0].covariance[0][0] + pair->now[1].covariance[0][0];
    return passing;
}

/* Whether the measurements put the two in one place, within their errors, for most of the half day
 * about `second`, or of the last that was measured. Only one signal does that. */
static bool are_one(struct pair pair, double second)
{
    enum { SAMPLES = 12, APART_MAX = 3, HOUR_S = 3600 };
    static const double most_sigmas = 4, most_m = 200;
    double end_s = second + SAMPLES * HOUR_S / 2.0;
    for (size_t i = 0; i < 2; i++) {
        struct utc measured = pair.flyers[i]->reach->last_measured;
        end_s =
            fmin(end_s, (double)(measured.day - pair.search->day) * UTC_DAY_S + measured.second);
    }
    for (int k = 0, apart = 0; k < SAMPLES; k++) {
        double c[6][6], limit_m = 0;
        if (fly_pair(&pair, end_s - (k + 0.5) * HOUR_S)) {
            member_relative_covariance(&pair.now[0], &pair.now[1], pair.share_slot, c);
            limit_m = fmin(most_m, most_sigmas * sqrt(c[0][0] + c[1][1] + c[2][2]));
        }
        if (!(vec3_distance(pair.now[0].state, pair.now[1].state) < limit_m) && ++apart > APART_MAX)
            return false;
    }
    return true;
}

/* The same for the half day that holds `step`. Few pairs are slow enough to need that test. */
static bool is_one_at(const struct pair *pair, int step)
{
    static const double most_m_s = 0.05;
    const struct member_state *both[2];
    return pair_at_step(pair, step, both) &&
           vec3_distance(both[0]->state + 3, both[1]->state + 3) < most_m_s &&
           are_one(*pair, (floor((double)step / SIDE_STEPS) + 0.5) * SIDE_STEPS * STEP_S);
}

static bool add_if_near(struct pair *pair, int step, struct error *error)
{
    const struct search *search = pair->search;
    double closest_s = find_closest(pair, step);
    if (!fly_pair(pair, closest_s) || vec3_distance(pair->now[0].state, pair->now[1].state) >=
                                          1000 * search->job->network->orbit.approach_km)
        return true;
    struct passing passing = describe(pair, time_of(search, closest_s));
    struct cdm *cdm = &passing.cdm;
    struct encounter encounter = {(double)find_farthest(pair, step, -1) * STEP_S,
                                  (double)find_farthest(pair, step + 1, 1) * STEP_S, cdm->radius_m,
                                  .state = relative_at};
    if (encounter.from_s < 0 && is_one_at(pair, -1))
        encounter.from_s = 0;
    if (encounter.to_s >= UTC_DAY_S && is_one_at(pair, STEPS))
        encounter.to_s = UTC_DAY_S - 1e-3;
    cdm->span =
        (struct utc_span){time_of(search, encounter.from_s), time_of(search, encounter.to_s)};
    struct passings *found = search->found;
    if (!assess(*pair, pair->share_slot, encounter, &cdm->sigma_m, &cdm->probability, error) ||
        (cdm->correlated && !assess(*pair, false, encounter, &cdm->independent_sigma_m,
                                    &cdm->independent_probability, error)) ||
        !ARRAY_RESERVE(found->all, found->capacity, found->count + 1, error))
        return false;
    found->all[found->count++] = passing;
    return true;
}

static bool search_pair(struct pair *pair, struct error *error)
{
    double near_m = 1000 * pair->search->job->network->orbit.approach_km;
    const bool is_one[2] = {is_one_at(pair, STEPS / 4), is_one_at(pair, 3 * STEPS / 4)};
    if (is_one[0] || is_one[1])
        note(pair->search->job->notes, NOTE_WARNING,
             "%s: %s and %s have the same orbit, so their measurements are of one signal and their "
             "approaches are not known; check their transponders",
             utc_format_day(pair->search->day).text, pair->flyers[0]->member->satellite.section,
             pair->flyers[1]->member->satellite.section);
    for (int step = 0; step < STEPS; step++) {
        const struct member_state *now[2], *next[2];
        if (is_one[step / SIDE_STEPS] || !pair_at_step(pair, step, now) ||
            !pair_at_step(pair, step + 1, next) ||
            parting_m2_s(now[0]->state, now[1]->state) >= 0 ||
            parting_m2_s(next[0]->state, next[1]->state) < 0)
            continue;
        double speeds_m_s = vec3_distance(now[0]->state + 3, now[1]->state + 3) +
                            vec3_distance(next[0]->state + 3, next[1]->state + 3);
        if (vec3_distance(now[0]->state, now[1]->state) - speeds_m_s * STEP_S < near_m &&
            !add_if_near(pair, step, error))
            return false;
    }
    return true;
}

static int compare_passings(const void *left, const void *right)
{
    const struct passing *a = left, *b = right;
    int order = utc_compare(a->cdm.closest, b->cdm.closest);
    for (size_t i = 0; order == 0 && i < 2; i++)
        order = (a->members[i] > b->members[i]) - (a->members[i] < b->members[i]);
    return order;
}

bool passings_find(const struct job *job, const struct earth *earth,
                   const struct results_reach reaches[], struct member_orbit *predictions[],
                   int32_t day, struct passings *passings, struct error *error)
{
    const size_t count = job->network->satellite_count;
    struct search search = {job, earth, day, fleet_slots(job->network, day), passings};
    struct flyer *flyers = array_create(count, sizeof *flyers, error);
    bool ok = flyers != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        flyers[i].member = &job->network->satellites[i];
        flyers[i].reach = &reaches[i];
        flyers[i].prediction = &predictions[i];
        for (size_t k = 0; ok && k < i; k++)
            ok = search_pair(
                &(struct pair){&search,
                               {&flyers[k], &flyers[i]},
                               .share_slot = search.slots.first[i] == search.slots.first[k]},
                error);
    }
    for (size_t i = 0; flyers && i < 3 * count; i++)
        member_orbit_close(&flyers[i / 3].orbits[i % 3]);
    free(flyers);
    if (passings->all)
        qsort(passings->all, passings->count, sizeof *passings->all, compare_passings);
    return ok;
}
