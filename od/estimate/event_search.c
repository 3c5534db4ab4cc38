/* Events are added one at a time, the one that helps most first. Then each must earn its place
 * again, against the noise that is left once all are in. */
#include "od/estimate/event_search.h"

#include <gsl/gsl_statistics_double.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"
#include "od/observe/tdoa_jump.h"

enum { EVENTS_MAX = TDOA_FOUND_MAX, PATIENCE = 10, FEEBLE_MAX = 3 };

/* What each change must take off the chi-square. Chance gives a burn 40 at one time in 1e8, and a
 * step 36 at one in 5e8; a day offers some hundreds and some thousands of independent times. */
static const double burn_price = 40, step_price = 36, revision_price = 16;
/* Solar pressure that is a tenth wrong for half a day amounts to a millimetre a second. */
static const double least_dv_m_s = 0.002;
/* The scan's medians rest on few independent values, so chance alone gives them this much. */
static const double chance_noise = 3;
static const double trial_durations_s[] = {300, 1800, 7200}, near_s = 4 * 3600;
/* A cut whose linear cost is this many times its price is not worth a trial. */
static const double sure_margin = 10;

struct search {
    struct arc_solver *solver;
    struct account *account;
    struct tdoa_scan scan; /* of the account */
    double noise;          /* by which the prices are multiplied */
};

static size_t found_steps(const struct account *account)
{
    return account->step_count - account->expected_steps;
}

static size_t event_count(const struct account *account)
{
    return account->orbit.burn_count - account->known_burns + found_steps(account);
}

static double scatter(const struct search *search, const struct account *account)
{
    return fmax(1, account->chi_square / search->solver->freedom);
}

/* On the same measurements as the account. A trial that finds no minimum loses to any other. */
static void try_fit(struct search *search, struct account *trial)
{
    struct error lost;
    if (!arc_solver_fit(search->solver, trial, SCREEN_NONE, &lost))
        trial->chi_square = INFINITY;
}

static bool look_again(struct search *search, struct error *error)
{
    if (!arc_solver_settle(search->solver, search->account, SCREEN_SPARING, error) ||
        !arc_solver_scan(search->solver, &search->scan, error))
        return false;
    search->noise = fmax(scatter(search, search->account),
                         fmax(search->scan.step_noise, search->scan.burn_noise) / 2);
    return true;
}

static bool is_worth(const struct search *search, const struct account *before,
                     const struct account *after, double price)
{
    return before->chi_square - after->chi_square > price * scatter(search, after);
}

static struct parameter *burn_parameters(struct account *account, size_t index)
{
    return account->parameters + orbit_burn_parameters(index);
}

static size_t bin_after(const struct tdoa_arc *arc, struct tai time)
{
    size_t bin = 0;
    while (bin < arc->bin_count && tai_difference_s(arc->bins[bin].time, time) < 0)
        bin++;
    return bin;
}

/* An impulse does not change to first order with its duration, so it takes trials to start. A
 * short one can show only in a bin that it spans. */
static void try_lengthening(struct search *search, struct account *account, size_t index)
{
    if (burn_parameters(account, index)[BURN_DURATION].value > 0)
        return;
    struct account best = *account;
    for (size_t i = 0; i < ARRAY_LENGTH(trial_durations_s); i++) {
        struct burn burn = {.time = best.orbit.burns[index].time,
                            .duration_s = trial_durations_s[i]};
        const struct tdoa_arc *arc = search->solver->model->arc;
        if (i + 1 < ARRAY_LENGTH(trial_durations_s) &&
            bin_after(arc, burn_edge(&burn, -1)) == bin_after(arc, burn_edge(&burn, 1)))
            continue;
        struct account trial = best;
        burn_parameters(&trial, index)[BURN_DURATION].value = trial_durations_s[i];
        try_fit(search, &trial);
        if (trial.chi_square < best.chi_square)
            best = trial;
        else if (trial.chi_square > best.chi_square + revision_price)
            break;
    }
    if (!is_worth(search, account, &best, revision_price / 8))
        return;
    struct parameter *duration = &burn_parameters(&best, index)[BURN_DURATION];
    *duration = (struct parameter){duration->value, duration->value, LOOSE_TIME_SIGMA_S};
    try_fit(search, &best);
    if (is_worth(search, account, &best, revision_price))
        *account = best;
}

static void loosen(struct parameter burn[BURN_PARAMETERS])
{
    for (int k = 0; k < 3; k++)
        burn[BURN_DV + k].prior_sigma = fmax(burn[BURN_DV + k].prior_sigma, LOOSE_DV_SIGMA_M_S);
    burn[BURN_TIME].prior_sigma = LOOSE_TIME_SIGMA_S;
}

static void try_new_burn(struct search *search, struct account *trial)
{
    struct burn burn = {.time = search->scan.burn_time};
    size_t index = trial->orbit.burn_count;
    account_add_burn(trial, &burn, (const double[BURN_PARAMETERS]){0});
    struct parameter *own = burn_parameters(trial, index);
    loosen(own);
    for (int k = 0; k < 3; k++)
        own[BURN_DV + k].value = search->scan.dv_rtn_m_s[k];
    try_fit(search, trial);
    /* Among larger faults a duration would only absorb them; a later revision can add it. */
    if (is_worth(search, search->account, trial, burn_price / 2) &&
        (trial->chi_square < search->account->chi_square / 4 || scatter(search, trial) < 2))
        try_lengthening(search, trial, index);
}

static void try_new_step(struct search *search, struct account *trial)
{
    trial->steps_ns[trial->step_count] = 0;
    trial->steps[trial->step_count++] = search->scan.step;
    try_fit(search, trial);
}

/* What looks like a new burn may be a fault in the nearest old one: it did not go as announced,
 * or it is long. */
static void try_revision(struct search *search, struct account *trial)
{
    const struct burn *burns = trial->orbit.burns;
    size_t nearest = 0;
    for (size_t i = 1; i < trial->orbit.burn_count; i++)
        if (fabs(tai_difference_s(burns[i].time, search->scan.burn_time)) <
            fabs(tai_difference_s(burns[nearest].time, search->scan.burn_time)))
            nearest = i;
    struct parameter *own = burn_parameters(trial, nearest);
    if (own[BURN_TIME].prior_sigma != LOOSE_TIME_SIGMA_S) {
        loosen(own);
        try_fit(search, trial);
    }
    if (isfinite(trial->chi_square) &&
        fabs(tai_difference_s(burns[nearest].time, search->scan.burn_time)) < near_s)
        try_lengthening(search, trial, nearest);
}

/* Makes the change that pays best, if any pays. */
static bool improve(struct search *search)
{
    const struct account *account = search->account;
    const struct tdoa_scan *scan = &search->scan;
    double least_fall = fmax(burn_price, fmax(scan->burn_fall, scan->step_fall)) / 2;
    bool room = event_count(account) < EVENTS_MAX;
    const struct {
        bool promising;
        void (*attempt)(struct search *search, struct account *trial);
        double price;
    } changes[] = {
        {scan->burn_fall > burn_price / 2 && account->orbit.burn_count > 0, try_revision,
         revision_price},
        {scan->burn_fall > least_fall && room && account->orbit.burn_count < ORBIT_BURNS_MAX,
         try_new_burn, burn_price},
        {scan->step_fall > least_fall && room, try_new_step, step_price},
    };
    struct account best = *account;
    double best_gain = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(changes); i++) {
        if (!changes[i].promising)
            continue;
        struct account trial = *account;
        changes[i].attempt(search, &trial);
        double gain =
            account->chi_square - trial.chi_square - changes[i].price * scatter(search, &trial);
        if (gain > best_gain) {
            best = trial;
            best_gain = gain;
        }
    }
    *search->account = best;
    return best_gain > 0;
}

/* A push along the track and one against it half a day later, as in east-west keeping, look much
 * like a radial thrust between the two. Puts such a pair in place of one long burn, if that pays.
 */
static bool split_long_burn(struct search *search)
{
    struct account *account = search->account;
    if (event_count(account) == EVENTS_MAX || account->orbit.burn_count == ORBIT_BURNS_MAX)
        return false;
    for (size_t i = account->known_burns; i < account->orbit.burn_count; i++) {
        const struct burn *burn = &account->orbit.burns[i];
        if (burn->duration_s < near_s)
            continue;
        struct account trial = *account;
        account_remove_burn(&trial, i);
        /* The pair that makes the same drift. */
        double dv_m_s = 2 * burn->dv_m_s[0] / (3 * EARTH_ROTATION_RAD_PER_S * burn->duration_s);
        for (int side = -1; side <= 1; side += 2) {
            struct burn impulse = {.time = burn_edge(burn, side)};
            account_add_burn(&trial, &impulse, (const double[BURN_PARAMETERS]){0});
            struct parameter *own = burn_parameters(&trial, trial.orbit.burn_count - 1);
            loosen(own);
            own[BURN_DV + 1].value = -side * dv_m_s;
        }
        try_fit(search, &trial);
        if (is_worth(search, account, &trial, burn_price - revision_price)) {
            *account = trial;
            return true;
        }
    }
    return false;
}

/* The ways to make an account simpler, numbered: without each found step, then without each found
 * burn, then with each long burn as an impulse. */
static size_t cut_count(const struct account *account)
{
    return event_count(account) + account->orbit.burn_count;
}

/* Makes the cut, and returns the price of what it removes, or 0 if there is nothing to remove. */
static double make_cut(struct account *account, size_t cut)
{
    if (cut < found_steps(account)) {
        account_remove_step(account, account->expected_steps + cut);
        return step_price;
    }
    if (cut < event_count(account)) {
        size_t index = account->known_burns + cut - found_steps(account);
        bool tiny = vec3_norm(account->orbit.burns[index].dv_m_s) < least_dv_m_s;
        account_remove_burn(account, index);
        return tiny ? HUGE_VAL : burn_price;
    }
    struct parameter *duration =
        &burn_parameters(account, cut - event_count(account))[BURN_DURATION];
    bool fitted = duration->prior_sigma > 0;
    *duration = (struct parameter){0, 0, 0};
    return fitted ? revision_price : 0;
}

/* What the cut would add to the chi-square, by the covariance of the solver's last fit, which is
 * that of `account`. For a burn it is that of its surest component, and so too low. */
static double linear_cost(const struct arc_solver *solver, const struct account *account,
                          size_t cut)
{
    size_t first = solver->count - found_steps(account) + cut, count = 1;
    if (cut >= event_count(account)) {
        first = orbit_burn_parameters(cut - event_count(account)) + BURN_DURATION;
    } else if (cut >= found_steps(account)) {
        first = orbit_burn_parameters(account->known_burns + cut - found_steps(account)) + BURN_DV;
        count = 3;
    }
    double cost = 0;
    for (size_t k = first; k < first + count; k++)
        if (solver->covariance[k * (solver->count + 1)] > 0)
            cost =
                fmax(cost, pow(solver->values[k], 2) / solver->covariance[k * (solver->count + 1)]);
    return cost;
}

/* Makes the first cut that costs less than its price, trying the likeliest first. */
static bool simplify(struct search *search)
{
    const struct account *account = search->account;
    size_t count = cut_count(account);
    double costs[EVENTS_MAX + ORBIT_BURNS_MAX] = {0};
    for (size_t cut = 0; cut < count; cut++) {
        struct account trial = *account;
        double price = make_cut(&trial, cut) * search->noise;
        costs[cut] = price > 0 ? linear_cost(search->solver, account, cut) / price : HUGE_VAL;
    }
    for (size_t tried = 0; tried < count; tried++) {
        size_t cut = gsl_stats_min_index(costs, 1, count);
        if (costs[cut] > sure_margin)
            break;
        costs[cut] = HUGE_VAL;
        struct account trial = *account;
        double price = make_cut(&trial, cut) * search->noise;
        try_fit(search, &trial);
        if (trial.chi_square - account->chi_square < price) {
            *search->account = trial;
            return true;
        }
    }
    return false;
}

/* Between two bins, two burns can take a satellite to any orbit, and steps at most stations can
 * mimic any position. Neither says what happened. */
static size_t find_jump(const struct tdoa_arc *arc, const struct account *account)
{
    size_t bins[EVENTS_MAX], count = 0;
    for (; count < found_steps(account); count++)
        bins[count] = account->steps[account->expected_steps + count].bin;
    for (size_t i = account->known_burns; i < account->orbit.burn_count; i++)
        bins[count++] = bin_after(arc, account->orbit.burns[i].time);
    for (size_t i = 0; i < count; i++) {
        size_t steps = 0, burns = 0;
        for (size_t j = 0; j < count; j++)
            *(j < found_steps(account) ? &steps : &burns) += bins[j] == bins[i];
        if (bins[i] < arc->bin_count &&
            (burns > 0 ? steps + burns > 1 : steps >= tdoa_jump_quorum(arc->bins[bins[i]].count)))
            return bins[i];
    }
    return 0;
}

/* Whether a change of orbit in a gap explains nearly all the misfit, and no burn or step comes
 * near. */
static bool is_jump(const struct search *search)
{
    const struct tdoa_scan *scan = &search->scan;
    double whole = search->account->chi_square, freedom = search->solver->freedom;
    double after_jump = whole - scan->jump_fall,
           after_other = whole - fmax(scan->burn_fall, scan->step_fall);
    return after_jump < 2 * freedom + whole / 1000 && after_other > 10 * freedom + whole / 50;
}

bool event_search(struct arc_solver *solver, struct account *account, struct search_result *result,
                  struct error *error)
{
    struct search search = {.solver = solver, .account = account};
    solver->patience = PATIENCE;
    bool ok = look_again(&search, error);
    for (int round = 0, feeble = 0; ok && round < 2 * EVENTS_MAX && feeble < FEEBLE_MAX; round++) {
        if (is_jump(&search)) {
            *result = (struct search_result){1, search.scan.jump_bin};
            return true;
        }
        double before = account->chi_square;
        if (!improve(&search))
            break;
        double fall = before - account->chi_square;
        ok = look_again(&search, error);
        /* Small events that are lost in the noise come of the noise, and would never end. */
        feeble = fall < before / 5 && fall < burn_price * search.noise ? feeble + 1 : 0;
    }
    while (ok && split_long_burn(&search))
        ok = look_again(&search, error);
    while (ok && simplify(&search))
        ok = look_again(&search, error);
    *result = (struct search_result){
        search.scan.step_noise > chance_noise ? search.scan.step_noise : 1,
        find_jump(solver->model->arc, account),
    };
    /* A burn's time puts kinks in the chi-square, at which later fits must be able to rest. */
    solver->patience = account->orbit.burn_count > 0 ? 5 * PATIENCE : 0;
    return ok && arc_solver_fit(solver, account, SCREEN_NONE, error);
}
