/* Free flights join each position to the next. Where they meet the velocity jumps, by what the
 * other forces did. Those jumps, summed twice over time, trace a curve that those forces alone
 * would give: a slight one, which the stencil interpolates, and in which a burn is a plain kink. */
#include "od/motion/interpolation.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/geodesy.h"
#include "core/geo/vec3.h"
#include "od/motion/free_flight.h"
#include "od/motion/long_step.h"
#include "od/motion/stencil.h"

enum { SAMPLES_MAX = 48, SCATTER_SAMPLES_LEAST = 10, WALK_MAX = 4096 };

/* Over a shorter step the rounding of the positions spoils their slope. */
static const double brief_s = 1;
static const double least_noise_m = 1e-3, most_noise_m = 100;

enum velocities { VELOCITIES_UNUSABLE, VELOCITIES_COARSE, VELOCITIES_FINE };

struct segment_habits {
    enum velocities velocities; /* coarse ones are given out, but not interpolated */
    double noise_m;
};

struct interpolation {
    const char *name;
    const struct earth *earth;
    struct state_table table;      /* Earth-fixed states are turned back to the segment's start */
    struct free_flight *flights;   /* from each state to the next of its segment */
    struct segment_habits *habits; /* of each segment */
    struct stencil_fit fit;        /* the last that was asked for */
    size_t fit_end;                /* the state that ends its interval; 0 before the first */
    struct long_step long_step;    /* likewise, for an interval without a flight */
    size_t long_step_end;
};

/* From Earth-fixed axes to those that they were `after_s` before; for `sense` -1, back again. */
static void unspin(double after_s, double sense, double state[6])
{
    double rate = sense * EARTH_ROTATION_RAD_PER_S, c = cos(rate * after_s),
           s = sin(rate * after_s);
    state[3] -= rate * state[1];
    state[4] += rate * state[0];
    for (double *vector = state; vector < state + 6; vector += 3) {
        double x = vector[0], y = vector[1];
        vector[0] = c * x - s * y;
        vector[1] = s * x + c * y;
    }
}

static double step_s(const struct interpolation *self, size_t from, size_t to)
{
    return tai_difference_s(self->table.states[to].time, self->table.states[from].time);
}

/* Stamps in milliseconds that are not whole seconds apart were rounded. */
static double stamp_noise_m(const struct interpolation *self, size_t own, size_t other,
                            const double velocity_m_s[3])
{
    double apart_s = step_s(self, own, other);
    bool rounded = fabs(remainder(apart_s, 1)) > 1e-7 && fabs(remainder(apart_s, 1e-3)) < 1e-7;
    return rounded ? 0.5e-3 * vec3_norm(velocity_m_s) : 0;
}

/* The Earth pulls a little differently on the orbit and on the flight, which the Sun and the Moon
 * part by metres. That adds a ripple to the curve: centimetres at steps of an hour. */
static double ripple_m(const struct interpolation *self, size_t own)
{
    static const double tide_m_s2 = 1e-5;
    double length_s = step_s(self, own, own + 1);
    double angle_rad = length_s * free_flight_rate_rad_s(self->table.states[own].state);
    return tide_m_s2 * length_s * length_s * angle_rad * angle_rad * angle_rad / 160;
}

/* The knots before the interval that starts at state `own` for `side` -1, and after it for 1.
 * States that crowd closer than a third of the interval are passed over. Returns how many there
 * are. */
static int gather(const struct interpolation *self, size_t own, int side,
                  struct segment_habits habits, struct knot *nearest)
{
    double length_s = step_s(self, own, own + 1), value_m[3] = {0}, drift_m_s[3] = {0}, last_x = 0;
    const struct free_flight *inner = &self->flights[own];
    size_t at = side < 0 ? own : own + 1;
    int count = 0;
    for (int walked = 0; count < STENCIL_SIDE && walked < WALK_MAX; walked++) {
        const double *inner_m_s = side < 0 ? inner->leaving_m_s : inner->arriving_m_s;
        struct knot knot = {.x = step_s(self, own, at) / length_s};
        vec3_subtract(drift_m_s, inner_m_s, drift_m_s);
        if (count == 0 || fabs(knot.x - last_x) >= 1.0 / 3) {
            memcpy(knot.value_m, value_m, sizeof value_m);
            vec3_add_scaled(drift_m_s, 1, self->table.states[at].state + 3, knot.slope_m);
            vec3_scale(length_s, knot.slope_m, knot.slope_m);
            knot.noise_m = habits.noise_m + stamp_noise_m(self, own, at, inner_m_s);
            for (int copy = 0; copy <= (habits.velocities == VELOCITIES_FINE); copy++)
                nearest[(ptrdiff_t)side * count++] = knot;
            last_x = knot.x;
        }
        if (side < 0 && at == 0)
            break;
        size_t next = side < 0 ? at - 1 : at + 1;
        inner = &self->flights[side < 0 ? next : at];
        if (!inner->steps)
            break;
        vec3_add_scaled(drift_m_s, 1, side < 0 ? inner->arriving_m_s : inner->leaving_m_s,
                        drift_m_s);
        vec3_add_scaled(value_m, step_s(self, at, next), drift_m_s, value_m);
        at = next;
    }
    return count;
}

static void fit_interval(const struct interpolation *self, size_t own, struct segment_habits habits,
                         struct stencil_fit *fit)
{
    struct stencil stencil;
    stencil.first = STENCIL_SIDE - gather(self, own, -1, habits, &stencil.knots[STENCIL_SIDE - 1]);
    stencil.end = STENCIL_SIDE + gather(self, own, 1, habits, &stencil.knots[STENCIL_SIDE]);
    stencil_fit(&stencil, fit);
}

struct survey {
    double roughness_m; /* the median; 0 if no interval has a flight */
    double noise_m;     /* that would explain it; 0 if that cannot be told */
};

/* Over a long step, roughness is the orbit's own and no noise. */
static struct survey survey(const struct interpolation *self, const struct state_segment *segment,
                            enum velocities velocities)
{
    static const double short_rad = 0.3, noise_per_median = 8;
    double roughness_m[SAMPLES_MAX], noise_m[SAMPLES_MAX];
    size_t count = 0, short_count = 0, stride = 1 + (segment->count - 1) / SAMPLES_MAX;
    for (size_t i = segment->first; i + 1 < segment->first + segment->count; i += stride) {
        if (!self->flights[i].steps)
            continue;
        struct stencil_fit fit;
        fit_interval(self, i, (struct segment_habits){velocities, least_noise_m}, &fit);
        roughness_m[count++] = fmin(fit.roughness_m, 1e30);
        if (fit.count > 0 &&
            step_s(self, i, i + 1) * free_flight_rate_rad_s(self->table.states[i].state) <
                short_rad)
            noise_m[short_count++] = least_noise_m * fit.roughness_m / fit.noise_m;
    }
    return (struct survey){gsl_stats_median(roughness_m, 1, count),
                           short_count < SCATTER_SAMPLES_LEAST
                               ? 0
                               : noise_per_median * gsl_stats_median(noise_m, 1, short_count)};
}

/* The last digit that the positions were written with, if that is from a centimetre to a kilometre.
 */
static double last_digit_m(const struct timed_state states[], size_t count)
{
    double digit_m = 1000;
    for (size_t i = 0; i < count && digit_m > 0; i++)
        for (int k = 0; k < 3; k++)
            while (digit_m > 0 && fabs(remainder(states[i].state[k], digit_m)) > 1e-6)
                digit_m = digit_m > 0.05 ? digit_m / 10 : 0;
    return digit_m;
}

/* Returns whether the velocities contradict the positions. */
static bool prepare_segment(struct interpolation *self, size_t index)
{
    static const double contradiction_m = 10, hopeless_m = 1000;
    const struct state_segment *segment = &self->table.segments[index];
    struct timed_state *states = self->table.states + segment->first;
    double rounding_m = last_digit_m(states, segment->count);
    bool has_velocities = true;
    for (size_t i = 0; i < segment->count; i++) {
        has_velocities = has_velocities && !isnan(states[i].state[3]);
        if (segment->axes == AXES_ITRF)
            unspin(tai_difference_s(states[i].time, states->time), 1, states[i].state);
        if (i > 0)
            self->flights[segment->first + i - 1] =
                free_flight_between(states[i - 1].state, states[i].state,
                                    tai_difference_s(states[i].time, states[i - 1].time));
    }
    struct survey without = survey(self, segment, VELOCITIES_UNUSABLE);
    struct survey with = has_velocities ? survey(self, segment, VELOCITIES_FINE) : without;
    bool spoil = with.roughness_m > fmax(least_noise_m, 3 * without.roughness_m);
    bool contradict = has_velocities && with.roughness_m > (spoil ? contradiction_m : hopeless_m);
    enum velocities velocities = !has_velocities || contradict ? VELOCITIES_UNUSABLE
                                 : spoil                       ? VELOCITIES_COARSE
                                                               : VELOCITIES_FINE;
    double scatter_m = (velocities == VELOCITIES_FINE ? with : without).noise_m;
    /* More is no noise but a fault, as when the times were rounded to the second. */
    if (scatter_m > most_noise_m)
        scatter_m = 0;
    self->habits[index] =
        (struct segment_habits){velocities, fmax(least_noise_m, fmax(rounding_m, scatter_m))};
    return contradict;
}

/* Whether most stretches of a tenth of a radian need a force of over 5% of gravity, as Earth-fixed
 * states do that are called inertial. Far out, the Moon and the Sun give that much. */
static bool defies_gravity(const struct interpolation *self)
{
    static const double stretch_rad = 0.1, most_share = 0.05, far_m = 1e8;
    size_t defiant = 0, obedient = 0;
    double angle_rad = 0, unexplained_m_s[3] = {0};
    for (size_t i = 1; i < self->table.state_count; i++) {
        const struct free_flight *before = &self->flights[i - 1], *after = &self->flights[i];
        const double *position_m = self->table.states[i].state;
        if (!before->steps || !after->steps || vec3_norm(position_m) > far_m)
            continue;
        double rate_rad_s = free_flight_rate_rad_s(position_m);
        vec3_add_scaled(unexplained_m_s, 1, after->leaving_m_s, unexplained_m_s);
        vec3_subtract(unexplained_m_s, before->arriving_m_s, unexplained_m_s);
        angle_rad += rate_rad_s * step_s(self, i - 1, i + 1) / 2;
        if (angle_rad < stretch_rad)
            continue;
        double by_gravity_m_s = angle_rad * rate_rad_s * vec3_norm(position_m);
        ++*(vec3_norm(unexplained_m_s) > most_share * by_gravity_m_s ? &defiant : &obedient);
        angle_rad = 0;
        memset(unexplained_m_s, 0, sizeof unexplained_m_s);
    }
    return defiant > obedient + 1;
}

static bool prepare(struct interpolation *self, const struct notes *notes, struct error *error)
{
    self->flights = array_create(self->table.state_count, sizeof *self->flights, error);
    self->habits = array_create(self->table.segment_count, sizeof *self->habits, error);
    if (!self->flights || !self->habits)
        return false;
    bool contradict = false;
    for (size_t i = 0; i < self->table.segment_count; i++)
        contradict = prepare_segment(self, i) || contradict;
    if (defies_gravity(self))
        return FAIL(error,
                    "%s: no satellite moves as its positions do; are they in the frame and the "
                    "unit that it names?",
                    self->name);
    if (contradict)
        note(notes, NOTE_WARNING,
             "%s: its velocities contradict its positions, so the positions alone are used",
             self->name);
    return true;
}

struct interpolation *interpolation_create(struct state_table *table, const char *name,
                                           const struct earth *earth, const struct notes *notes,
                                           struct error *error)
{
    struct interpolation *self = array_create(1, sizeof *self, error);
    if (!self) {
        state_table_release(table);
        return NULL;
    }
    *self = (struct interpolation){.name = name, .earth = earth, .table = *table};
    *table = (struct state_table){0};
    if (!prepare(self, notes, error))
        interpolation_destroy(&self);
    return self;
}

void interpolation_destroy(struct interpolation **self)
{
    if (!*self)
        return;
    state_table_release(&(*self)->table);
    free((*self)->flights);
    free((*self)->habits);
    trajectory_destroy(&(*self)->long_step.trajectory);
    free(*self);
    *self = NULL;
}

/* From the axes that the segment's states are held in to EME2000; for `sense` -1, back again. */
static void turn(const struct interpolation *self, const struct state_segment *segment,
                 struct tai time, double sense, double state[6])
{
    struct rotation rotation = axes_rotation(self->earth, segment->axes, time);
    if (sense < 0)
        rotation_apply_state(&rotation, state, state);
    if (segment->axes == AXES_ITRF)
        unspin(tai_difference_s(time, self->table.states[segment->first].time), -sense, state);
    if (sense > 0)
        rotation_undo_state(&rotation, state, state);
}

/* As state_within, where there is no flight. */
static const char *state_in_long_step(struct interpolation *self,
                                      const struct state_segment *segment, size_t own,
                                      struct tai time, double state[6])
{
    if (self->long_step_end != own + 1) {
        struct timed_state ends[2] = {self->table.states[own], self->table.states[own + 1]};
        for (int i = 0; i < 2; i++)
            turn(self, segment, ends[i].time, 1, ends[i].state);
        const char *why = long_step_make(&self->long_step, self->earth, ends);
        self->long_step_end = why ? 0 : own + 1;
        if (why)
            return why;
    }
    long_step_state(&self->long_step, time, state);
    turn(self, segment, time, -1, state);
    return NULL;
}

/* In the interval that starts at state `own`. Returns NULL, or why there is no state. */
static const char *state_within(struct interpolation *self, size_t own,
                                struct segment_habits habits, struct tai time, double state[6])
{
    const struct timed_state *from = &self->table.states[own];
    if (!self->flights[own].steps)
        return "are too far apart to interpolate between, or within the Earth";
    double length_s = step_s(self, own, own + 1), after_s = tai_difference_s(time, from->time);
    free_flight_state(&self->flights[own], from->state, after_s, state);
    if (length_s < brief_s && habits.velocities != VELOCITIES_UNUSABLE) {
        vec3_subtract(from[1].state + 3, from->state + 3, state + 3);
        vec3_add_scaled(from->state + 3, after_s / length_s, state + 3, state + 3);
        return NULL;
    }
    if (self->fit_end != own + 1) {
        habits.noise_m += ripple_m(self, own);
        fit_interval(self, own, habits, &self->fit);
        self->fit_end = own + 1;
    }
    if (!self->fit.smooth)
        return self->fit.count
                   ? "are not smooth with those round them, as across a burn, a jump or a gap"
                   : "have too few others round them to interpolate between";
    double value_m[3], slope_m[3];
    stencil_fit_evaluate(&self->fit, after_s / length_s, value_m, slope_m);
    vec3_add_scaled(state, 1, value_m, state);
    vec3_add_scaled(state + 3, 1 / length_s, slope_m, state + 3);
    return NULL;
}

static struct utc_text text_of(const struct interpolation *self, struct tai time)
{
    return utc_format_short(earth_utc(self->earth, time));
}

/* Whether a listed velocity is far from that of a flight through its position, as a zero is. */
static bool is_wild(const struct interpolation *self, size_t at)
{
    static const double most_part = 0.5;
    const struct free_flight *flight = &self->flights[at];
    const double *flown_m_s = flight->leaving_m_s;
    if (!flight->steps && at > 0)
        flown_m_s = (--flight)->arriving_m_s;
    return flight->steps && vec3_distance(flown_m_s, self->table.states[at].state + 3) >
                                most_part * vec3_norm(flown_m_s);
}

static bool state_in_segment(struct interpolation *self, size_t index, struct tai time,
                             double state[6], struct error *error)
{
    const struct state_segment *segment = &self->table.segments[index];
    const struct timed_state *states = self->table.states;
    struct segment_habits habits = self->habits[index];
    size_t last = segment->first + segment->count - 1, own = segment->first;
    for (size_t high = last; own < high;) {
        size_t middle = high - (high - own) / 2;
        if (tai_difference_s(time, states[middle].time) >= -1e-9)
            own = middle;
        else
            high = middle - 1;
    }
    bool listed = own == last || tai_difference_s(time, states[own].time) <= 0;
    if (listed && habits.velocities != VELOCITIES_UNUSABLE && !is_wild(self, own)) {
        memcpy(state, states[own].state, sizeof states->state);
        return true;
    }
    if (segment->count == 1)
        return FAIL(error, "its position there stands alone, and gives no velocity");
    own -= own == last;
    const char *why = !self->flights[own].steps && habits.velocities != VELOCITIES_UNUSABLE
                          ? state_in_long_step(self, segment, own, time, state)
                          : state_within(self, own, habits, time, state);
    if (why && listed && own > segment->first && !state_within(self, own - 1, habits, time, state))
        why = NULL;
    return !why || FAIL(error, "its states of %s and %s %s", text_of(self, states[own].time).text,
                        text_of(self, states[own + 1].time).text, why);
}

static bool fail_outside(const struct interpolation *self, struct error *error)
{
    const struct state_table *table = &self->table;
    struct tai from = table->segments->from, to = table->segments->to;
    for (size_t i = 1; i < table->segment_count; i++) {
        from = tai_difference_s(table->segments[i].from, from) < 0 ? table->segments[i].from : from;
        to = tai_difference_s(table->segments[i].to, to) > 0 ? table->segments[i].to : to;
    }
    return FAIL(error, "it runs from %s to %s%s", text_of(self, from).text, text_of(self, to).text,
                table->segment_count > 1 ? ", in segments" : "");
}

/* One more than the index of the last segment that holds `time`; 0 if none does. */
static size_t segment_after(const struct interpolation *self, struct tai time)
{
    size_t after = self->table.segment_count;
    while (after > 0 && !state_segment_holds(&self->table.segments[after - 1], time))
        after--;
    return after;
}

const struct state_segment *interpolation_segment(const struct interpolation *self, struct tai time)
{
    size_t after = segment_after(self, time);
    return after > 0 ? &self->table.segments[after - 1] : NULL;
}

bool interpolation_state(struct interpolation *self, struct tai time, double eme2000[6],
                         struct error *error)
{
    size_t after = segment_after(self, time);
    if (!(after > 0 ? state_in_segment(self, after - 1, time, eme2000, error)
                    : fail_outside(self, error)))
        return FAIL_AT(error, "%s: no state at %s", self->name, text_of(self, time).text);
    turn(self, &self->table.segments[after - 1], time, 1, eme2000);
    return true;
}
