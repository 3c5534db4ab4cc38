/* Each burn follows from Hill's equations. An angle u after an impulse v, the satellite has moved
 *     north by (v / n) sin u,                             if v is to the north;
 *     out by (2 v / n) (1 - cos u), and east by (v / n) (4 sin u - 3 u),  if v is along the track;
 * where n is the Earth's rate of rotation. */
#include "host/simulate/station_keeping.h"

#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"

static const double RATE = EARTH_ROTATION_RAD_PER_S;
static const double TURN_S = 2 * M_PI / EARTH_ROTATION_RAD_PER_S;
static const double CYCLE_S = (double)KEEPING_CYCLE_DAYS * UTC_DAY_S;
/* When, in a cycle, each kind of burn may begin: apart, so that a fit can tell them. */
static const double NORTH_FROM_S = 1.0 * UTC_DAY_S, EAST_FROM_S = 3.0 * UTC_DAY_S;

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
        motion.mean_east_m += 0.5 * east_rad * GEOSTATIONARY_RADIUS_M;
    }
    return motion;
}

/* The first time from `from_s` on that lies `angle_rad`, and whole turns, before `goal_s`. */
static double time_before(double goal_s, double angle_rad, double from_s)
{
    return from_s + fmod(goal_s - angle_rad / RATE - from_s, TURN_S);
}

static struct burn impulse(struct tai start, double after_s, int axis, double dv_m_s)
{
    struct burn burn = {.time = tai_add_s(start, round(after_s))};
    burn.dv_m_s[axis] = round(dv_m_s * 1e4) / 1e4;
    return burn;
}

void keeping_plan(const struct trajectory *unkept, struct tai start, double slot_deg,
                  struct burn burns[KEEPING_BURNS])
{
    /* Inclination and eccentricity are to pass through 0 halfway to the next cycle's burns. */
    double middle_s = EAST_FROM_S + CYCLE_S / 2, end_s = EAST_FROM_S + CYCLE_S;
    struct motion middle = motion_at(unkept, tai_add_s(start, middle_s), slot_deg);
    double north_rad = atan2(-RATE * middle.north_m, -middle.north_m_s);
    burns[0] = impulse(start, time_before(middle_s, north_rad, NORTH_FROM_S), 2,
                       hypot(RATE * middle.north_m, middle.north_m_s));

    double first_s =
        time_before(middle_s, atan2(-middle.out_m_s, RATE * middle.out_m), EAST_FROM_S);
    double difference_m_s = hypot(RATE * middle.out_m, middle.out_m_s) / 2;

    /* The longitude runs along a parabola. Its turning point and its end are to lie equally far
     * from the slot, on either side; the pair's sum sets the drift. */
    struct motion end = motion_at(unkept, tai_add_s(start, end_s), slot_deg);
    double excess_m = middle.mean_east_m + end.mean_east_m - 1.5 * difference_m_s * TURN_S;
    double sum_m_s = excess_m / (3 * (middle_s + end_s - 2 * first_s));
    burns[1] = impulse(start, first_s, 1, (sum_m_s + difference_m_s) / 2);
    burns[2] = impulse(start, first_s + TURN_S / 2, 1, (sum_m_s - difference_m_s) / 2);
}
