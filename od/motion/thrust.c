/* The partials leave out that a burn's axes depend on the state, which is dv / v of them. */
#include "od/motion/thrust.h"

#include <string.h>

#include "core/geo/vec3.h"

static double edge_at_s(const struct orbit *orbit, const struct burn *burn, int side)
{
    return tai_difference_s(burn->time, orbit->epoch) + side * burn->duration_s / 2;
}

/* Where in `y` the velocity's derivative by a parameter of a burn is. */
static size_t velocity_by(size_t burn, size_t parameter)
{
    return 6 * (1 + orbit_burn_parameters(burn) + parameter) + 3;
}

static void add_scaled(double sum[3], double factor, const double term[3])
{
    vec3_add_scaled(sum, factor, term, sum);
}

double thrust_next_edge_s(const struct orbit *orbit, double time_s, double direction)
{
    double next_s = direction * HUGE_VAL;
    for (size_t i = 0; i < orbit->burn_count; i++)
        for (int side = -1; side <= 1; side += 2) {
            double edge_s = edge_at_s(orbit, &orbit->burns[i], side);
            if ((edge_s > time_s) == (direction > 0) && direction * edge_s < direction * next_s)
                next_s = edge_s;
        }
    return next_s;
}

void thrust_add(const struct orbit *orbit, double time_s, bool partials, const double y[],
                double rate[])
{
    for (size_t i = 0; i < orbit->burn_count; i++) {
        const struct burn *burn = &orbit->burns[i];
        double start_s = edge_at_s(orbit, burn, -1), end_s = edge_at_s(orbit, burn, 1);
        if (time_s < start_s || time_s >= end_s)
            continue;
        struct rotation axes = burn_axes(burn, y);
        double dv_m_s[3], per_s = 1 / (end_s - start_s);
        rotation_undo(&axes, burn->dv_m_s, dv_m_s);
        add_scaled(rate + 3, per_s, dv_m_s);
        if (!partials)
            continue;
        for (size_t k = 0; k < 3; k++)
            add_scaled(rate + velocity_by(i, BURN_DV + k), per_s, axes.matrix[k]);
        add_scaled(rate + velocity_by(i, BURN_DURATION), -per_s * per_s, dv_m_s);
    }
}

/* The axes are those before the impulse, so going back needs iteration. */
static void cross_impulse(const struct burn *burn, size_t index, double direction, bool partials,
                          double y[])
{
    double before[6], dv_m_s[3];
    struct rotation axes;
    memcpy(before, y, sizeof before);
    for (int pass = 0; pass < (direction > 0 ? 1 : 8); pass++) {
        axes = burn_axes(burn, before);
        rotation_undo(&axes, burn->dv_m_s, dv_m_s);
        vec3_subtract(y + 3, dv_m_s, before + 3);
    }
    add_scaled(y + 3, direction, dv_m_s);
    if (!partials)
        return;
    for (size_t k = 0; k < 3; k++)
        add_scaled(y + velocity_by(index, BURN_DV + k), direction, axes.matrix[k]);
    /* A later impulse leaves the satellite behind, and its axes have turned further. */
    double momentum[3], turned[3], *by_time = y + velocity_by(index, BURN_TIME);
    vec3_cross(y, y + 3, momentum);
    vec3_cross(momentum, dv_m_s, turned);
    add_scaled(by_time - 3, -direction, dv_m_s);
    add_scaled(by_time, burn->frame == BURN_EME2000 ? 0 : direction / vec3_dot(y, y), turned);
}

void thrust_cross(const struct orbit *orbit, double edge_s, double direction, bool partials,
                  double y[])
{
    for (size_t n = 0; n < orbit->burn_count; n++) {
        size_t i = direction > 0 ? n : orbit->burn_count - 1 - n;
        const struct burn *burn = &orbit->burns[i];
        bool starts = edge_at_s(orbit, burn, -1) == edge_s;
        bool ends = edge_at_s(orbit, burn, 1) == edge_s;
        if (starts && ends) {
            cross_impulse(burn, i, direction, partials, y);
        } else if ((starts || ends) && partials) {
            struct rotation axes = burn_axes(burn, y);
            double dv_m_s[3], per_s = direction / burn->duration_s;
            rotation_undo(&axes, burn->dv_m_s, dv_m_s);
            add_scaled(y + velocity_by(i, BURN_TIME), ends ? per_s : -per_s, dv_m_s);
            add_scaled(y + velocity_by(i, BURN_DURATION), per_s / 2, dv_m_s);
        }
    }
}
