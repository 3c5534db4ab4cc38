/* Each burn follows from Hill's equations. An angle u after an impulse v, the satellite has moved
 *     north by (v / n) sin u,                             if v is to the north;
 *     out by (2 v / n) (1 - cos u), and east by (v / n) (4 sin u - 3 u),  if v is along the track;
 *     out by (v / n) sin u, and east by (2 v / n) (cos u - 1),            if v is outwards;
 * where n is the Earth's rate of rotation. */
#include "host/simulate/station_keeping.h"

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

static const double RATE = EARTH_ROTATION_RAD_PER_S;
static const double TURN_S = 2 * M_PI / EARTH_ROTATION_RAD_PER_S;
/* When, in a cycle, each kind of burn may begin: apart, so that a fit can tell them. */
static const double NORTH_FROM_S = 1.0 * UTC_DAY_S, EAST_FROM_S = 3.0 * UTC_DAY_S;

enum { IMPULSE_CYCLE_DAYS = 14, ELECTRIC_CYCLE_DAYS = 7, ELECTRIC_BURNS = 10 };
static const double ELECTRIC_FROM_S = 0.25 * UTC_DAY_S;
/* Thrusters on the face away from the Earth aim through the centre of mass, and so push inwards by
 * this part of their push north or south. They are throttled to keep a burn within these times. */
static const double CANT = 0.8, NORTH_M_S2 = 2e-5, SHORTEST_S = 3600, LONGEST_S = 7200;

struct keeping_cycle keeping_cycle(enum keeping kind)
{
    static const struct keeping_cycle cycles[] = {
        [KEEPING_CHEMICAL] = {IMPULSE_CYCLE_DAYS, 19, 3},
        [KEEPING_ELECTRIC] = {ELECTRIC_CYCLE_DAYS, 12, ELECTRIC_BURNS},
        [KEEPING_INCLINED] = {IMPULSE_CYCLE_DAYS, 19, 2},
    };
    return cycles[kind];
}

/* The motion about the slot at one time, parted into what swings daily and what does not. */
struct motion {
    double north_m, north_m_s, out_m, out_m_s;
    double mean_east_m;
};

static struct motion motion_at(const struct trajectory *flight, struct tai time, double slot_deg)
{
    struct motion motion = {0};
    for (int half = 0; half < 2; half++) {
        double itrf[6];
        trajectory_state_itrf(flight, tai_add_s(time, half * TURN_S / 2), itrf);
        double weight = half ? -0.5 : 0.5;
        double radius_m = vec3_norm(itrf);
        motion.north_m += weight * itrf[2];
        motion.north_m_s += weight * itrf[5];
        motion.out_m += weight * radius_m;
        motion.out_m_s += weight * vec3_dot(itrf, itrf + 3) / radius_m;
        double east_rad = remainder(atan2(itrf[1], itrf[0]) - slot_deg * M_PI / 180, 2 * M_PI);
        /* The figure of eight of an inclined orbit, (i^2 / 4) sin 2u, is no drift. */
        east_rad += itrf[2] * itrf[5] / (2 * RATE * radius_m * radius_m);
        motion.mean_east_m += 0.5 * east_rad * GEOSTATIONARY_RADIUS_M;
    }
    return motion;
}

/* The first time from `from_s` on that lies `angle_rad`, and whole turns, before `goal_s`. */
static double time_before(double goal_s, double angle_rad, double from_s)
{
    return from_s + fmod(goal_s - angle_rad / RATE - from_s, TURN_S);
}

static struct burn burn_at(struct tai start, double after_s, double out_m_s, double east_m_s,
                           double north_m_s)
{
    struct burn burn = {.time = tai_add_s(start, round(after_s)),
                        .dv_m_s = {out_m_s, east_m_s, north_m_s}};
    for (int k = 0; k < 3; k++)
        burn.dv_m_s[k] = round(burn.dv_m_s[k] * 1e4) / 1e4;
    return burn;
}

/* The push north that takes out the inclination that `motion` has at `goal_s`, and its time. */
static double push_north_m_s(const struct motion *motion, double goal_s, double from_s,
                             double *time_s)
{
    *time_s = time_before(goal_s, atan2(-RATE * motion->north_m, -motion->north_m_s), from_s);
    return hypot(RATE * motion->north_m, motion->north_m_s);
}

static void plan_impulses(const struct trajectory *unkept, struct tai start, double slot_deg,
                          bool north, struct burn burns[])
{
    /* Inclination and eccentricity are to pass through 0 halfway to the next cycle's burns. */
    double cycle_s = (double)IMPULSE_CYCLE_DAYS * UTC_DAY_S;
    double middle_s = EAST_FROM_S + cycle_s / 2, end_s = EAST_FROM_S + cycle_s;
    struct motion middle = motion_at(unkept, tai_add_s(start, middle_s), slot_deg);
    if (north) {
        double time_s, north_m_s = push_north_m_s(&middle, middle_s, NORTH_FROM_S, &time_s);
        *burns++ = burn_at(start, time_s, 0, 0, north_m_s);
    }

    double first_s =
        time_before(middle_s, atan2(-middle.out_m_s, RATE * middle.out_m), EAST_FROM_S);
    double difference_m_s = hypot(RATE * middle.out_m, middle.out_m_s) / 2;

    /* The longitude runs along a parabola. Its turning point and its end are to lie equally far
     * from the slot, on either side; the pair's sum sets the drift. */
    struct motion end = motion_at(unkept, tai_add_s(start, end_s), slot_deg);
    double excess_m = middle.mean_east_m + end.mean_east_m - 1.5 * difference_m_s * TURN_S;
    double sum_m_s = excess_m / (3 * (middle_s + end_s - 2 * first_s));
    burns[0] = burn_at(start, first_s, 0, (sum_m_s + difference_m_s) / 2, 0);
    burns[1] = burn_at(start, first_s + TURN_S / 2, 0, (sum_m_s - difference_m_s) / 2, 0);
}

/* The burns lie half a turn apart. What changes sign from one to the next takes out the inclination
 * and the eccentricity that the cycle would end with; what they share moves the longitude. */
static void plan_electric(const struct trajectory *unkept, struct tai start, double slot_deg,
                          struct burn burns[])
{
    double cycle_s = (double)ELECTRIC_CYCLE_DAYS * UTC_DAY_S, first_s;
    struct motion end = motion_at(unkept, tai_add_s(start, cycle_s), slot_deg);
    double north_m_s = push_north_m_s(&end, cycle_s, ELECTRIC_FROM_S, &first_s) / ELECTRIC_BURNS;
    double u = RATE * (cycle_s - first_s), swing_m_s = RATE * end.out_m;
    double out_m_s = -(swing_m_s * sin(u) + end.out_m_s * cos(u)) / ELECTRIC_BURNS;
    double east_m_s = (swing_m_s * cos(u) - end.out_m_s * sin(u)) / (2 * ELECTRIC_BURNS);

    /* The satellite is to be at its slot amid the next cycle's burns, when the inward pushes of one
     * cycle and a half have moved it east. */
    double amid_s = first_s + (ELECTRIC_BURNS - 1) * TURN_S / 4;
    struct motion next = motion_at(unkept, tai_add_s(start, amid_s + cycle_s), slot_deg);
    double excess_m = next.mean_east_m +
                      ELECTRIC_BURNS * (3 * CANT * north_m_s / RATE - 0.75 * east_m_s * TURN_S);
    double shared_m_s = excess_m / (3 * cycle_s * ELECTRIC_BURNS);
    for (int i = 0; i < ELECTRIC_BURNS; i++) {
        double sign = i % 2 ? -1 : 1;
        burns[i] = burn_at(start, first_s + i * TURN_S / 2, sign * out_m_s - CANT * north_m_s,
                           shared_m_s + sign * east_m_s, sign * north_m_s);
        burns[i].duration_s =
            fmin(LONGEST_S, fmax(SHORTEST_S, 60 * round(north_m_s / NORTH_M_S2 / 60)));
    }
}

void keeping_plan(enum keeping kind, const struct trajectory *unkept, struct tai start,
                  double slot_deg, struct burn burns[])
{
    if (kind == KEEPING_ELECTRIC)
        plan_electric(unkept, start, slot_deg, burns);
    else
        plan_impulses(unkept, start, slot_deg, kind == KEEPING_CHEMICAL, burns);
}
