/* A window's first solution, from its days' summaries. */
#include "od/history/window.h"

#include <math.h>

#include "core/base/array.h"
#include "od/math/matrix.h"

/* As for the time of a burn in summary.c. */
static const double step_widening = 4;

static bool jumps_within(const struct summary *day, struct tai from, struct tai to)
{
    for (size_t i = 0; i < day->jump_count; i++)
        if (day->jumps_s[i] > tai_difference_s(from, day->from) &&
            day->jumps_s[i] <= tai_difference_s(to, day->from))
            return true;
    return false;
}

/* In a gap of over a day, a burn fits as well a day later, and so do pairs that never were. */
static bool are_linked(const struct summary *before, const struct summary *after)
{
    struct tai last = before->points.bins[before->points.bin_count - 1].time;
    return tai_difference_s(before->to, after->from) == 0 &&
           tai_difference_s(after->points.bins->time, last) <= UTC_DAY_S &&
           !jumps_within(before, before->noon, after->noon) &&
           !jumps_within(after, before->noon, after->noon);
}

static bool take_burns(struct window *window, size_t d, struct error *error)
{
    struct window_solution *solution = &window->solution;
    struct summary *const *day = &window->input.days[d];
    bool after = d > 0 && solution->days[d - 1].linked, before = solution->days[d].linked;
    double from_s = after ? summary_handover_s(day[-1], day[0], false) : 0;
    double to_s = tai_difference_s(day[0]->to, day[0]->from) +
                  (before ? summary_handover_s(day[0], day[1], false) : 0);
    for (size_t i = 0; i < day[0]->burn_count; i++) {
        struct history_burn burn = day[0]->burns[i];
        struct parameter *time = &burn.parameters[BURN_TIME];
        double half_s = burn.parameters[BURN_DURATION].value / 2;
        if (time->value + (after ? 0 : half_s) < from_s ||
            time->value - (before ? 0 : half_s) >= to_s)
            continue;
        if (solution->burn_count == WINDOW_BURNS_MAX)
            return FAIL(error, "it has over %d burns", WINDOW_BURNS_MAX);
        double since_s = tai_difference_s(day[0]->from, window->input.days[0]->from);
        time->value += since_s;
        time->prior += since_s;
        solution->burns[solution->burn_count++].own = burn;
    }
    return true;
}

/* Each opening of a receiver undoes the last one's latch, so their sum stays small however many
 * errors its measurement gathers. */
static void carry_steps(struct window *window, size_t count)
{
    const double latch_ns2 = TDOA_EXPECTED_STEP_NS * TDOA_EXPECTED_STEP_NS;
    double sums_ns[2][LIMIT_STATIONS] = {{0}}, variances_ns2[2][LIMIT_STATIONS] = {{0}};
    for (size_t i = 0; i < count; i++) {
        const struct history_step *step = &window->input.steps[i];
        sums_ns[step->expected][step->station] += step->size_ns;
        variances_ns2[step->expected][step->station] += step->sigma_ns * step->sigma_ns;
    }
    for (size_t s = 0; s < window->input.days[0]->points.station_count; s++) {
        double trust = latch_ns2 / (latch_ns2 + variances_ns2[1][s]);
        window->priors[s] =
            (struct station_offset){sums_ns[0][s] + trust * sums_ns[1][s],
                                    hypot(window->input.options->errors.bias_sigma_ns,
                                          sqrt(variances_ns2[0][s] + trust * variances_ns2[1][s]))};
        window->solution.biases[s].value = window->priors[s].value_ns;
    }
}

/* Those that find no room are left to the search. */
static void take_steps(struct window *window)
{
    const struct window_input *input = &window->input;
    struct window_solution *solution = &window->solution;
    size_t earlier = 0;
    while (earlier < input->step_count &&
           tai_difference_s(input->steps[earlier].time, input->days[0]->from) < 0)
        earlier++;
    carry_steps(window, earlier);
    for (size_t i = earlier; i < input->step_count && solution->step_count < WINDOW_STEPS_MAX;
         i++) {
        struct history_step step = input->steps[i];
        step.sigma_ns *= step_widening;
        if (tai_difference_s(step.time, input->days[input->day_count - 1]->to) < 0)
            solution->steps[solution->step_count++] =
                (struct window_step){step, .size.value = step.size_ns};
    }
}

/* Of the stations that any day uses, where each last stood. */
static void aim_longitude(struct window *window)
{
    const struct window_input *input = &window->input;
    const struct summary *last = input->days[input->day_count - 1];
    const struct site *sites[LIMIT_STATIONS] = {NULL};
    for (size_t d = 0; d < input->day_count; d++) {
        const struct tdoa_arc *points = &input->days[d]->points;
        for (size_t i = 0; i < points->arrival_count; i++)
            sites[points->arrivals[i].station] = &points->sites[points->arrivals[i].site];
    }
    struct rotation to_itrf = axes_rotation(input->earth, AXES_ITRF, last->from);
    double itrf_m[3], square;
    rotation_apply(&to_itrf, last->values, itrf_m);
    itrf_m[2] = 0;
    size_t n = last->points.station_count;
    tdoa_longitude_pattern(sites, n, itrf_m, window->longitude);
    matrix_ab(1, n, 1, 1, window->longitude, window->longitude, 0, &square);
    for (size_t s = 0; square > 0 && s < n; s++)
        window->longitude[s] /= sqrt(square);
}

struct window *window_create(const struct window_input *input, struct error *error)
{
    struct window *window = array_create(1, sizeof *window, error);
    if (!window)
        return NULL;
    window->input = *input;
    bool ok = true;
    for (size_t d = 0; ok && d < input->day_count; d++) {
        const struct summary *day = input->days[d];
        struct window_day *own = &window->solution.days[d];
        own->linked = d + 1 < input->day_count && are_linked(day, input->days[d + 1]);
        for (size_t k = 0; k < ORBIT_PARAMETERS; k++)
            own->terms[k].value = day->values[k];
        window->freedom += (double)(day->points.arrival_count - day->points.bin_count);
        ok = take_burns(window, d, error);
    }
    take_steps(window);
    aim_longitude(window);
    if (!ok)
        window_destroy(&window);
    return window;
}
