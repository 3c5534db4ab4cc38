/* In a point's span, the arrival of station s in bin k less the fitted orbit's is
 *
 *     r = m_s + c_k + noise,
 *
 * with c the bin's constant. The two are fitted in turn, and the point is the orbit's arrival at
 * the mean time, plus m. */
#include "od/history/summary.h"

#include <stdlib.h>
#include <string.h>

#include <math.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { SWEEPS = 4, FINE_POINTS = 10, HANDOVER_STEP_S = 600 };

/* A clock must wander little within a point. */
static const double longest_point_s = 1800, shortest_point_s = 300, points_a_tau = 6;
static const double large_burn_sigmas = 20;
static const double clearance_s = 3 * 3600, half_day_s = UTC_DAY_S / 2.0;
/* The fit's time of a burn serves as a prior, since a point hides what a bin shows of it. Widened
 * so much, it counts the measurements twice by only a sixteenth. */
static const double time_widening = 4, least_time_sigma_s = 300, most_time_sigma_s = 3 * 3600;
static const double least_dv_sigma_m_s = 0.02;
/* What a thruster that pushes along the track does across it. */
static const double cross_part = 0.05, least_cross_m_s = 0.001;

/* Burns come in all sizes, so each is taken to be within twice its own. */
void history_burn_loosen(struct history_burn *burn, double time_sigma_s)
{
    struct parameter *own = burn->parameters;
    double size_m_s = vec3_norm(history_burn_at(burn, (struct tai){0}).dv_m_s);
    for (int k = BURN_DV; k < BURN_DV + 3; k++)
        own[k] = (struct parameter){own[k].value, 0, fmax(2 * size_m_s, least_dv_sigma_m_s)};
    for (int k = BURN_DV; burn->along_track && k < BURN_DV + 3; k += 2)
        own[k].prior_sigma = fmax(cross_part * size_m_s, least_cross_m_s);
    own[BURN_TIME] = (struct parameter){own[BURN_TIME].value, own[BURN_TIME].value, time_sigma_s};
}

struct burn history_burn_at(const struct history_burn *burn, struct tai origin)
{
    const struct parameter *own = burn->parameters;
    return (struct burn){tai_add_s(origin, own[BURN_TIME].value),
                         own[BURN_DURATION].value,
                         {own[BURN_DV].value, own[BURN_DV + 1].value, own[BURN_DV + 2].value},
                         BURN_RTN};
}

static struct history_burn take_burn(const struct tdoa_fit *fit, size_t index, struct tai origin)
{
    const struct burn *burn = &fit->orbit.burns[index];
    const size_t first = orbit_burn_parameters(index);
    const double values[BURN_PARAMETERS] = {burn->dv_m_s[0], burn->dv_m_s[1], burn->dv_m_s[2],
                                            tai_difference_s(burn->time, origin), burn->duration_s};
    struct history_burn own = {.found = fit->found[index]};
    for (size_t k = 0; k < BURN_PARAMETERS; k++) {
        const struct parameter *was = &fit->parameters[first + k];
        own.parameters[k] = (struct parameter){values[k], values[k] + was->prior - was->value,
                                               k == BURN_DURATION ? 0 : was->prior_sigma};
    }
    size_t diagonal = orbit_parameter_count(&fit->orbit) + 1;
    double sigma_s = time_widening * sqrt(fit->whole_covariance[(first + BURN_TIME) * diagonal]);
    if (own.found)
        history_burn_loosen(&own, fmin(fmax(sigma_s, least_time_sigma_s), most_time_sigma_s));
    return own;
}

struct averager {
    const struct tdoa_arc *arc;
    const struct tdoa_fit *fit;
    struct trajectory *trajectory;
    struct tdoa_arc *points;
    size_t bin_capacity, arrival_capacity;
    double *residuals_ns; /* an arrival of the arc */
    struct station_mean {
        double mean_ns, sum_ns, weight;
        uint32_t site;
    } stations[LIMIT_STATIONS];
};

/* Sets what the orbit gives for each of the arrivals. */
static void compute_arrivals(const struct averager *self, struct tai time,
                             const struct arrival arrivals[], size_t count, double computed_ns[])
{
    const struct site *sites = self->arc->sites;
    struct rotation to_itrf = trajectory_to_itrf(self->trajectory, time);
    double state[6], slope[3];
    trajectory_state(self->trajectory, time, state);
    struct wavefront front = wavefront_reaching(&sites[arrivals->site], &to_itrf, state);
    for (size_t i = 0; i < count; i++)
        computed_ns[i] = wavefront_arrival_ns(&front, &sites[arrivals[i].site], slope);
}

/* Adds the bin's arrivals, less its constant, to their stations' sums. Returns its weight. */
static double add_bin(struct averager *self, const struct arrival_bin *bin)
{
    const struct arrival *arrivals = self->arc->arrivals;
    double constant_ns = 0, total = 0;
    for (size_t i = bin->first; i < bin->first + bin->count; i++) {
        double weight = arrivals[i].rejected ? 0 : 1 / arrivals[i].variance_ns2;
        constant_ns +=
            weight * (self->residuals_ns[i] - self->stations[arrivals[i].station].mean_ns);
        total += weight;
    }
    for (size_t i = bin->first; i < bin->first + bin->count; i++) {
        struct station_mean *station = &self->stations[arrivals[i].station];
        if (arrivals[i].rejected)
            continue;
        station->sum_ns += (self->residuals_ns[i] - constant_ns / total) / arrivals[i].variance_ns2;
        station->weight += 1 / arrivals[i].variance_ns2;
        station->site = arrivals[i].site;
    }
    return total;
}

static bool add_point(struct averager *self, const struct arrival_bin bins[], size_t count,
                      struct error *error)
{
    const size_t stations = self->arc->station_count;
    for (size_t s = 0; s < stations; s++)
        self->stations[s].mean_ns = tdoa_fit_offset_ns(self->fit, s, bins->time);
    double total = 0, moment_s = 0;
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (size_t s = 0; s < stations; s++)
            self->stations[s].sum_ns = self->stations[s].weight = 0;
        total = moment_s = 0;
        for (size_t b = 0; b < count; b++) {
            double weight = add_bin(self, &bins[b]);
            total += weight;
            moment_s += weight * tai_difference_s(bins[b].time, bins->time);
        }
        for (size_t s = 0; s < stations; s++)
            if (self->stations[s].weight > 0)
                self->stations[s].mean_ns = self->stations[s].sum_ns / self->stations[s].weight;
    }
    struct tdoa_arc *points = self->points;
    if (total == 0)
        return true;
    if (!ARRAY_RESERVE(points->bins, self->bin_capacity, points->bin_count + 1, error) ||
        !ARRAY_RESERVE(points->arrivals, self->arrival_capacity, points->arrival_count + stations,
                       error))
        return false;
    struct arrival_bin *point = &points->bins[points->bin_count++];
    *point =
        (struct arrival_bin){tai_add_s(bins->time, moment_s / total), points->arrival_count, 0};
    struct arrival *arrivals = points->arrivals + point->first;
    for (size_t s = 0; s < stations; s++)
        if (self->stations[s].weight > 0)
            arrivals[point->count++] =
                (struct arrival){.delay_ns = self->stations[s].mean_ns,
                                 .variance_ns2 = 1 / self->stations[s].weight,
                                 .site = self->stations[s].site,
                                 .station = (uint16_t)s};
    points->arrival_count += point->count;
    double computed_ns[LIMIT_STATIONS];
    compute_arrivals(self, point->time, arrivals, point->count, computed_ns);
    for (size_t i = 0; i < point->count; i++)
        arrivals[i].delay_ns += computed_ns[i];
    return true;
}

static bool steps_at(const struct tdoa_fit *fit, struct tai time)
{
    for (size_t i = 0; i < fit->step_count; i++)
        if (tai_difference_s(fit->steps[i].time, time) == 0)
            return true;
    return false;
}

/* A point would blur the kink of a large burn, which may be all that shows of it, and the edge of a
 * step. */
static double span_at_s(const struct tdoa_fit *fit, struct tai time, double span_s)
{
    for (size_t i = 0; i < fit->orbit.burn_count; i++) {
        const struct burn *burn = &fit->orbit.burns[i];
        if (vec3_norm(burn->dv_m_s) * span_s > large_burn_sigmas * fit->sigma_rtn_m[0] &&
            fabs(tai_difference_s(time, burn->time)) < burn->duration_s / 2 + 2 * span_s)
            return span_s / FINE_POINTS;
    }
    for (size_t i = 0; i < fit->step_count; i++) {
        double before_s = tai_difference_s(fit->steps[i].time, time);
        if (before_s < 1.5 * span_s && before_s > -span_s / 2)
            return span_s / FINE_POINTS;
    }
    return span_s;
}

static bool average(struct averager *self, const struct arrival_bin bins[], size_t count,
                    struct tai from, double span_s, struct error *error)
{
    const struct arrival *arrivals = self->arc->arrivals;
    for (const struct arrival_bin *bin = bins; bin < bins + count; bin++) {
        double *residuals_ns = self->residuals_ns + bin->first;
        compute_arrivals(self, bin->time, arrivals + bin->first, bin->count, residuals_ns);
        for (size_t i = 0; i < bin->count; i++)
            residuals_ns[i] = arrivals[bin->first + i].delay_ns - residuals_ns[i];
    }
    for (size_t first = 0, end = 0; first < count; first = end) {
        double own_s = span_at_s(self->fit, bins[first].time, span_s);
        double end_s = (floor(tai_difference_s(bins[first].time, from) / own_s) + 1) * own_s;
        do
            end++;
        while (end < count && tai_difference_s(bins[end].time, from) < end_s &&
               !steps_at(self->fit, bins[end].time));
        if (!add_point(self, bins + first, end - first, error))
            return false;
    }
    return true;
}

static void take_events(const struct tdoa_arc *arc, const struct tdoa_fit *fit,
                        struct summary *summary)
{
    const struct arrival_bin *fitted = arc->bins + fit->first_bin;
    summary->arc_s[0] = tai_difference_s(fitted->time, summary->from);
    summary->arc_s[1] = tai_difference_s(fitted[fit->bin_count - 1].time, summary->from);
    summary->excess = fit->noise_excess;
    summary->sigma_m = fit->sigma_rtn_m[0];
    for (size_t i = 0; i < fit->orbit.burn_count; i++)
        summary->burns[summary->burn_count++] = take_burn(fit, i, summary->from);
    for (const struct fitted_step *step = fit->steps; step < fit->steps + fit->step_count; step++)
        summary->steps[summary->step_count++] = (struct history_step){
            step->time, step->station, step->size.value_ns, step->size.sigma_ns, step->expected};
    for (size_t i = 0; i < fit->jump_count; i++)
        summary->jumps_s[summary->jump_count++] = tai_difference_s(fit->jumps[i], summary->from);
}

double summary_point_s(double clock_tau_s)
{
    return fmin(fmax(clock_tau_s / points_a_tau, shortest_point_s), longest_point_s);
}

bool summary_make(const struct earth *earth, const struct tdoa_arc *arc, const struct tdoa_fit *fit,
                  double clock_tau_s, struct summary *summary, struct error *error)
{
    take_events(arc, fit, summary);
    size_t first = 0, count = 0;
    for (size_t b = 0; b < arc->bin_count; b++) {
        first += tai_difference_s(arc->bins[b].time, summary->from) < 0;
        count += tai_difference_s(arc->bins[b].time, summary->to) < 0;
    }
    const struct arrival_bin *bins = arc->bins + first;
    count -= first;
    summary->points = (struct tdoa_arc){
        .sites = arc->sites, .station_count = arc->station_count, .ionosphere = arc->ionosphere};
    summary->outliers = array_create(arc->arrival_count, sizeof *summary->outliers, error);
    struct averager self = {
        arc, fit,
        trajectory_create(earth, &fit->orbit, summary->from, summary->to, TRAJECTORY_STATES, error),
        &summary->points,
        .residuals_ns = array_create(arc->arrival_count, sizeof *self.residuals_ns, error)};
    double span_s = summary_point_s(clock_tau_s);
    bool ok = summary->outliers && self.trajectory && self.residuals_ns &&
              average(&self, bins, count, summary->from, span_s, error);
    if (ok) {
        trajectory_state_beside(self.trajectory, summary->from, -1, summary->values);
        memcpy(summary->values + 6, fit->orbit.forces.parameter,
               sizeof fit->orbit.forces.parameter);
    }
    for (size_t b = 0; ok && b < count; b++)
        for (size_t i = bins[b].first; i < bins[b].first + bins[b].count; i++)
            if (arc->arrivals[i].rejected)
                summary->outliers[summary->outlier_count++] = i - bins->first;
    trajectory_destroy(&self.trajectory);
    free(self.residuals_ns);
    return ok;
}

void summary_release(struct summary *summary)
{
    free(summary->points.bins);
    free(summary->points.arrivals);
    free(summary->outliers);
    free(summary->gravity);
    *summary = (struct summary){0};
}

void handover_avoid(struct handover *handover, double middle_s, double duration_s)
{
    if (handover->count == ARRAY_LENGTH(handover->spans_s))
        return;
    handover->spans_s[handover->count][0] = middle_s - duration_s / 2;
    handover->spans_s[handover->count++][1] = middle_s + duration_s / 2;
}

double handover_time_s(const struct handover *handover, double earliest_s, double latest_s)
{
    double best_s = 0, most_clear_s = -HUGE_VAL;
    for (int k = 0; k < 2 * half_day_s / HANDOVER_STEP_S; k++) {
        int steps = k % 2 ? (k + 1) / 2 : -k / 2;
        double time_s = steps * HANDOVER_STEP_S, clear_s = clearance_s;
        for (size_t i = 0; i < handover->count; i++)
            clear_s = fmin(
                clear_s, fmax(handover->spans_s[i][0] - time_s, time_s - handover->spans_s[i][1]));
        if (clear_s > most_clear_s && (k == 0 || (time_s >= earliest_s && time_s <= latest_s))) {
            best_s = time_s;
            most_clear_s = clear_s;
        }
    }
    return best_s;
}

double summary_handover_s(const struct summary *before, const struct summary *after, bool steps)
{
    struct handover handover = {0};
    for (int side = 0; side < 2; side++) {
        const struct summary *own = side ? after : before;
        for (size_t i = 0; steps && i < own->step_count; i++)
            handover_avoid(&handover, tai_difference_s(own->steps[i].time, after->from), 0);
        for (size_t i = 0; !steps && i < own->burn_count; i++) {
            struct burn burn = history_burn_at(&own->burns[i], own->from);
            handover_avoid(&handover, tai_difference_s(burn.time, after->from), burn.duration_s);
        }
    }
    double day_s = tai_difference_s(after->from, before->from);
    return handover_time_s(&handover, steps ? 0 : fmin(0, after->arc_s[0]),
                           fmax(0, before->arc_s[1] - day_s));
}
