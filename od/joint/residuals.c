#include "od/joint/residuals.h"

#include <math.h>
#include <string.h>

#include "core/base/array.h"

void joint_offsets(const struct window *window, struct tai time, struct term offsets[])
{
    const struct window_solution *solution = &window->solution;
    memcpy(offsets, solution->biases,
           window->input.days[0]->points.station_count * sizeof *offsets);
    for (size_t i = 0; i < solution->step_count; i++) {
        const struct window_step *step = &solution->steps[i];
        if (tai_difference_s(time, step->own.time) < -1e-3)
            break;
        offsets[step->own.station].value += step->size.value;
        offsets[step->own.station].plus = step->size.plus;
    }
}

/* As in window_start.c, each opening undoes the last one's latch. */
void joint_own_offsets(const struct window *window, struct tai time,
                       struct station_offset offsets[])
{
    const size_t stations = window->input.days[0]->points.station_count;
    const double latch_ns2 = TDOA_EXPECTED_STEP_NS * TDOA_EXPECTED_STEP_NS;
    memset(offsets, 0, stations * sizeof *offsets);
    for (size_t i = 0; i < window->input.step_count; i++) {
        const struct history_step *step = &window->input.steps[i];
        struct station_offset *own = &offsets[step->station];
        if (step->expected && tai_difference_s(step->time, time) < 0)
            *own = (struct station_offset){own->value_ns + step->size_ns,
                                           hypot(own->sigma_ns, step->sigma_ns)};
    }
    for (struct station_offset *own = offsets; own < offsets + stations; own++) {
        double trust = latch_ns2 / (latch_ns2 + own->sigma_ns * own->sigma_ns);
        *own = (struct station_offset){trust * own->value_ns, sqrt(trust) * own->sigma_ns};
    }
}

void joint_solved_state(const struct window_share *share, struct tai time, double state[6],
                        double partials[][6])
{
    const struct block *block = &share->block;
    trajectory_state(block->trajectory, time, state);
    trajectory_partials(block->trajectory, time, partials);
    for (size_t j = 0; j < orbit_parameter_count(&block->model.orbit); j++)
        for (size_t k = 0; k < 6; k++)
            state[k] += partials[j][k] * (share->terms[j].value - block->values[j]);
}

static double ionosphere_ns(const struct window *window, size_t d, const struct site *site,
                            const struct wavefront *front, struct tai time)
{
    const struct ionosphere *air = &window->input.days[d]->points.ionosphere;
    double patterns_ns[IONOSPHERE_PATTERNS], sum_ns = 0;
    ionosphere_patterns_ns(air, site, front->source_m, time, patterns_ns);
    for (size_t k = 0; k < air->pattern_count; k++)
        sum_ns += patterns_ns[k] * window->solution.days[d].terms[ORBIT_PARAMETERS + k].value;
    return sum_ns;
}

double *joint_residuals_ns(struct residual_parts parts, size_t d, struct error *error)
{
    const struct tdoa_arc *points = &parts.points->input.days[d]->points;
    const struct window_share *share = &parts.orbit->shares[d];
    double *residuals_ns = array_create(points->arrival_count, sizeof *residuals_ns, error);
    for (size_t b = 0; residuals_ns && b < points->bin_count; b++) {
        const struct arrival_bin *bin = &points->bins[b];
        double state[6], partials[ORBIT_PARAMETERS_MAX][6];
        struct error beyond;
        if (!parts.known) {
            joint_solved_state(share, bin->time, state, partials);
        } else if (!parts.known->state(parts.known, bin->time, state, &beyond)) {
            for (size_t i = bin->first; i < bin->first + bin->count; i++)
                residuals_ns[i] = NAN;
            continue;
        }
        struct rotation to_itrf = trajectory_to_itrf(share->block.trajectory, bin->time);
        struct wavefront front =
            wavefront_reaching(&points->sites[points->arrivals[bin->first].site], &to_itrf, state);
        struct term offsets[LIMIT_STATIONS];
        joint_offsets(parts.offsets, bin->time, offsets);
        for (size_t i = bin->first; i < bin->first + bin->count; i++) {
            const struct arrival *arrival = &points->arrivals[i];
            const struct site *site = &points->sites[arrival->site];
            const double *at_m = front.source_m;
            double slope[3];
            residuals_ns[i] = arrival->delay_ns - wavefront_arrival_ns(&front, site, slope) -
                              offsets[arrival->station].value -
                              ionosphere_ns(parts.offsets, d, site, &front, bin->time);
            if (parts.east_ns_m)
                parts.east_ns_m[arrival->station] =
                    (slope[1] * at_m[0] - slope[0] * at_m[1]) / hypot(at_m[0], at_m[1]);
        }
    }
    return residuals_ns;
}
