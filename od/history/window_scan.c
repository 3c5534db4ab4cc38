/* With L the factor of the normal matrix and b its right side, and c, s and r what an event would
 * add to them as columns, as a block of its own and as a right side, the event has
 *
 *     information   S = s - (L^-1 c)' (L^-1 c)
 *     score         g = r - (L^-1 c)' (L^-1 b),
 *
 * and its fall is g' S^-1 g. Burns are tried at the blocks' probes, and steps at each midnight. */
#include "od/history/window_scan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "od/observe/event_scan.h"

enum { FEW_STATIONS = 16, PAIR_PROBES = BLOCK_PROBES };

/* Chance gives each at one time in some millions, and a day offers a dozen times. */
static const double along_price = 26, any_price = 38, duration_price = 10;
static const double probe_sigmas_m_s[3] = {1, 1, 1}, new_time_sigma_s = 7200,
                    new_step_sigma_ns = 1e6;
/* Half of a large burn of station keeping, in R, T and N. */
static const double usual_m_s[3] = {0.05, 0.1, 1};
/* An unseen burn, and so many sigmas of its error, are each held within the second. It is held
 * within one from the fall that chance gives at one probe in a thousand. */
static const double error_sigmas = 2, held_sigmas = 3, hinted_fall = 16;
/* Another station's step fits about as well if its fall is less by no more than this. */
static const double rival_fall = 12, rival_part = 0.001;
/* What is left of an event's information is rounding below this part of the whole. */
static const double rounding = 1e-9;

double window_scan_price(const struct history_burn *burn)
{
    return (burn->along_track ? along_price : any_price) +
           (burn->parameters[BURN_DURATION].value > 0 ? duration_price : 0);
}

static double dot(const struct window *window, const double a[], const double b[])
{
    double sum = 0;
    for (size_t i = 0; i < window->factor.count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add_column(const struct window_share *share, size_t column, double unknowns[])
{
    const struct normal_equations *normal = &share->block.normal;
    for (size_t k = 0; k < normal->count; k++)
        term_add(share->terms[k], normal->matrix[column * normal->count + k], unknowns);
}

/* One component of a burn at a probe. */
struct push {
    const struct window_share *share;
    size_t column, axis;
    double time_s, score;
    double *root; /* L^-1 c */
};

static struct push push_at(const struct window *window, size_t day, size_t probe, size_t axis,
                           double time_s, double root[])
{
    const struct window_share *share = &window->shares[day];
    size_t column = orbit_parameter_count(&share->block.model.orbit) + 3 * probe + axis;
    memset(root, 0, window->factor.count * sizeof *root);
    add_column(share, column, root);
    envelope_forward(&window->factor, root);
    return (struct push){
        share, column, axis, time_s, share->right[column] - dot(window, root, window->remainder),
        root};
}

/* Sets the lower triangle of their `information`, and their scores. */
static void weigh_pushes(const struct window *window, const struct push pushes[], size_t count,
                         const double prior_m_s[3], double information[], double scores[])
{
    for (size_t j = 0; j < count; j++) {
        const struct push *one = &pushes[j];
        const struct normal_equations *normal = &one->share->block.normal;
        for (size_t k = 0; k <= j; k++)
            information[j * count + k] =
                (one->share == pushes[k].share
                     ? normal->matrix[one->column * normal->count + pushes[k].column]
                     : 0) -
                dot(window, one->root, pushes[k].root);
        information[j * (count + 1)] += pow(prior_m_s[one->axis], -2);
        scores[j] = one->score;
    }
}

/* Pushes at one time make one burn. */
static void try_pushes(const struct window *window, const struct push pushes[], size_t count,
                       double price, struct window_event *best)
{
    double information[9], dv_m_s[3];
    weigh_pushes(window, pushes, count, probe_sigmas_m_s, information, dv_m_s);
    double fall = envelope_solve_small(count, information, dv_m_s);
    if (fall - price <= best->fall - best->price)
        return;
    *best = (struct window_event){fall, price, .burn_count = count == 2 ? 2 : 1};
    for (size_t j = 0; j < count; j++) {
        struct history_burn *burn = &best->burns[j % best->burn_count];
        burn->parameters[BURN_DV + pushes[j].axis].value = dv_m_s[j];
        burn->parameters[BURN_TIME].value = pushes[j].time_s;
        burn->found = true;
        burn->along_track = count < 3;
        history_burn_loosen(burn, new_time_sigma_s);
    }
}

bool window_scan_burns(const struct window *window, const double span_s[2],
                       struct window_event *best, struct error *error)
{
    const struct window_input *input = &window->input;
    const size_t n = window->factor.count;
    double *roots = array_create((PAIR_PROBES + 2) * n, sizeof *roots, error);
    struct push along[PAIR_PROBES] = {{0}};
    size_t count = 0;
    for (size_t i = 0; roots && i < input->day_count * BLOCK_PROBES; i++) {
        size_t day = i / BLOCK_PROBES, probe = i % BLOCK_PROBES, own = count % PAIR_PROBES;
        double time_s =
            tai_difference_s(input->days[day]->from, input->days[0]->from) + block_probe_s(probe);
        if (time_s < span_s[0] || time_s > span_s[1])
            continue;
        struct push pushes[3];
        for (size_t k = 0; k < 3; k++)
            pushes[k] = push_at(window, day, probe, k, time_s,
                                roots + (k == 1 ? own : PAIR_PROBES + k / 2) * n);
        along[own] = pushes[1];
        count++;
        try_pushes(window, pushes, 3, any_price, best);
        try_pushes(window, &along[own], 1, along_price, best);
        for (size_t other = 0; other < count && other < PAIR_PROBES; other++)
            if (other != own)
                try_pushes(window, (const struct push[]){along[other], along[own]}, 2,
                           2 * along_price, best);
    }
    bool ok = roots != NULL;
    free(roots);
    return ok;
}

/* The burn that fits best at the pushes' time, and its error in three independent directions. The
 * roots become (L L')^-1 c, which is what the unknowns have taken up of each push. */
static void find_unseen(const struct window *window, const struct push pushes[3],
                        const struct term terms[], size_t count, struct unseen_burn burns[4])
{
    const double scatter = window_scatter(window);
    double information[9];
    weigh_pushes(window, pushes, 3, usual_m_s, information, burns->dv_m_s);
    const double fall = envelope_solve_small(3, information, burns->dv_m_s) / scatter;
    if (fall == 0)
        return;
    const struct envelope factor = {.count = 3, .lower = information, .first = (size_t[3]){0}};
    burns->is_hinted = fall > hinted_fall;
    for (size_t k = 0; k < 3; k++) {
        burns->dv_m_s[k] /= burns->is_hinted ? 1 : held_sigmas;
        burns[1 + k].dv_m_s[k] = sqrt(scatter) * error_sigmas / held_sigmas;
        envelope_backward(&factor, burns[1 + k].dv_m_s);
        envelope_backward(&window->factor, pushes[k].root);
    }
    for (size_t i = 0; i < 4; i++)
        for (size_t j = 0; j < count; j++)
            for (size_t k = 0; k < 3; k++)
                burns[i].offsets[j] -= term_of(terms[j], pushes[k].root) * burns[i].dv_m_s[k];
}

bool window_scan_unseen(const struct window *window, size_t day, const struct term terms[],
                        size_t count, struct unseen_burns *unseen, struct error *error)
{
    const struct window_day *days = window->solution.days;
    const size_t n = window->factor.count, first = day - (day > 0 && days[day - 1].linked);
    const size_t probes = (day + days[day].linked + 1 - first) * BLOCK_PROBES;
    double *roots = array_create(3 * n, sizeof *roots, error);
    unseen->all = roots ? array_create(4 * probes, sizeof *unseen->all, error) : NULL;
    for (size_t k = 0; k < 3; k++)
        unseen->most_m_s[k] = HUGE_VAL;
    for (size_t i = 0; unseen->all && i < probes; i++) {
        size_t d = first + i / BLOCK_PROBES, probe = i % BLOCK_PROBES;
        struct push pushes[3];
        for (size_t k = 0; k < 3; k++)
            pushes[k] = push_at(window, d, probe, k, 0, roots + k * n);
        find_unseen(window, pushes, terms, count, unseen->all + unseen->count);
        for (size_t k = 0; k < 4; k++) {
            struct unseen_burn *burn = &unseen->all[unseen->count++];
            burn->time = tai_add_s(window->input.days[d]->from, block_probe_s(probe));
            burn->is_past = d < day;
        }
    }
    free(roots);
    return unseen->all != NULL;
}

static size_t bias_column(const struct window_share *share, size_t station)
{
    return orbit_parameter_count(&share->block.model.orbit) + BLOCK_PROBE_COLUMNS + station;
}

static double bias_weight(const struct window_share *share, size_t station)
{
    const struct normal_equations *normal = &share->block.normal;
    return normal->matrix[bias_column(share, station) * (normal->count + 1)];
}

static double step_price(const struct window *window)
{
    return event_scan_step_threshold(window->input.days[0]->points.station_count *
                                     window->input.day_count);
}

struct step_trial {
    double fall, size_ns;
};

static void try_steps(const struct window *window, size_t station, double room[],
                      struct step_trial trials[WINDOW_DAYS_MAX])
{
    const size_t n = window->factor.count, days = window->input.day_count;
    double *sum = room, *root = room + n, whole = 0, after = 0, right = 0;
    for (size_t d = 0; d < days; d++)
        whole += bias_weight(&window->shares[d], station);
    memset(sum, 0, n * sizeof *sum);
    for (size_t d = days - 1; d > 0; d--) {
        const struct window_share *share = &window->shares[d];
        add_column(share, bias_column(share, station), sum);
        after += bias_weight(share, station);
        right += share->right[bias_column(share, station)];
        if (fmin(bias_weight(share, station), whole - after) <= rounding * whole)
            continue;
        /* Among many stations the orbit hides little of a step, and this is nearly its fall. */
        if (window->input.days[d]->points.station_count > FEW_STATIONS &&
            right * right * (1 / after + 1 / (whole - after)) < step_price(window) / 4)
            continue;
        memcpy(root, sum, n * sizeof *sum);
        envelope_forward(&window->factor, root);
        double score = right - dot(window, root, window->remainder);
        double information = after - dot(window, root, root);
        if (information > rounding * after)
            trials[d] = (struct step_trial){score * score / information, score / information};
    }
}

bool window_scan_steps(const struct window *window, struct window_event *best, struct error *error)
{
    const size_t stations = window->input.days[0]->points.station_count;
    double *room = array_create(2 * window->factor.count, sizeof *room, error);
    struct step_trial(*trials)[WINDOW_DAYS_MAX] = array_create(stations, sizeof *trials, error);
    const bool ok = room && trials;
    size_t station = 0, day = 0;
    for (size_t s = 0; ok && s < stations; s++) {
        try_steps(window, s, room, trials[s]);
        for (size_t d = 1; d < window->input.day_count; d++)
            if (trials[s][d].fall > trials[station][day].fall) {
                station = s;
                day = d;
            }
    }
    const double fall = day > 0 ? trials[station][day].fall : 0;
    if (day > 0 && fall - step_price(window) > best->fall - best->price) {
        *best = (struct window_event){fall, .price = step_price(window)};
        for (size_t i = 0; i < stations && best->step_count < EVENT_STEPS_MAX; i++) {
            size_t s = (station + i) % stations;
            const struct step_trial *own = &trials[s][day];
            if (own->fall > 0 && own->fall >= fall - rival_fall - rival_part * fall)
                best->steps[best->step_count++] = (struct history_step){
                    window->input.days[day]->from, s, 0, fabs(own->size_ns), false};
        }
        if (best->step_count == 1)
            best->steps->sigma_ns = new_step_sigma_ns;
    }
    free(trials);
    free(room);
    return ok;
}
