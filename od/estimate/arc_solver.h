/* Fits one solution of an arc of TDOA.
 *
 * solution   one model of the arc with its estimates: an orbit with its burns, the stations'
 *            biases, the ionosphere, and steps in the clocks
 * event      a burn or a step. It is known or expected if something announced it, and otherwise
 *            found by event_search.h */
#ifndef GEOTDOA_OD_ESTIMATE_ARC_SOLVER_H
#define GEOTDOA_OD_ESTIMATE_ARC_SOLVER_H

#include "core/base/limits.h"
#include "od/motion/numerical.h"
#include "od/observe/tdoa_scan.h"

/* The prior of a burn that nobody announced: wide enough to leave it to the data. */
#define LOOSE_DV_SIGMA_M_S 5.0
#define LOOSE_TIME_SIGMA_S 10800.0

/* It owns nothing, so a copy can be changed and tried. */
struct arc_solution {
    /* The epoch is the arc's first bin, so that no burn can move across it during a fit. */
    struct orbit orbit;
    struct parameter parameters[ORBIT_PARAMETERS_MAX]; /* of the orbit */
    size_t known_burns;                                /* the first ones; the rest were found */
    double biases_ns[LIMIT_STATIONS];                  /* in the model's combinations */
    double ionosphere[IONOSPHERE_PATTERNS];
    struct clock_step steps[TDOA_STEPS_MAX];
    double steps_ns[TDOA_STEPS_MAX];
    size_t step_count, expected_steps; /* the first ones; the rest were found */
    double chi_square;                 /* with the priors */
};

/* `sigmas` go by enum burn_parameter, and are about the burn as given. There must be room. */
void arc_solution_add_burn(struct arc_solution *solution, const struct burn *burn,
                           const double sigmas[BURN_PARAMETERS]);
void arc_solution_remove_burn(struct arc_solution *solution, size_t index);
void arc_solution_remove_step(struct arc_solution *solution, size_t index);

/* What is done with the combination of biases that looks like a shift in longitude. */
enum longitude_bias {
    LONGITUDE_HELD, /* at 0 */
    LONGITUDE_FREE,
    LONGITUDE_CONSIDERED, /* held, with its variance added to the covariance */
};

struct arc_solver {
    struct tdoa_model *model;
    struct station_errors errors; /* bias_sigma_ns may change between fits */
    struct numerical numerical;
    struct motion motion;
    enum longitude_bias longitude;
    int trials_max; /* as for least_squares_fit */
    /* Of the last fit, by the orbit's parameters and then the model's: */
    size_t count;
    double *values, *remainder, *covariance;
    double freedom; /* the measurements in use, less the parameters that they fix */
    size_t capacity;
};

/* `arc` is borrowed. Release the solver even after a failure. */
bool arc_solver_init(struct arc_solver *solver, const struct earth *earth, struct tdoa_arc *arc,
                     struct station_errors errors, struct error *error);
void arc_solver_release(struct arc_solver *solver);

/* Takes `solution` to its least chi-square; on failure it is as it was. */
bool arc_solver_fit(struct arc_solver *solver, struct arc_solution *solution,
                    enum screening screening, struct error *error);
/* The same, and frees the longitude's bias unless the solution is far from fitting. Held, it could
 * leave a misfit that passes for a burn; free, it would run far off to absorb one. */
bool arc_solver_settle(struct arc_solver *solver, struct arc_solution *solution,
                       enum screening screening, struct error *error);
/* Of the last fit, which succeeded. */
bool arc_solver_scan(const struct arc_solver *solver, struct event_scan *scan, struct error *error);

#endif
