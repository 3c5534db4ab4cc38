/* A window is a run of days fitted as one. Each day has its own state, forces and ionosphere, tied
 * to the next day's by process noise. The burns, the stations' biases and the clocks' steps belong
 * to all. */
#ifndef GEOTDOA_OD_HISTORY_WINDOW_H
#define GEOTDOA_OD_HISTORY_WINDOW_H

#include "od/history/block.h"
#include "od/math/envelope.h"

enum { WINDOW_DAYS_MAX = 24, WINDOW_BURNS_MAX = 256, WINDOW_STEPS_MAX = 1024 };

struct window_input {
    const struct earth *earth;
    const struct tdoa_fit_options *options; /* the forces' priors, the errors and `search` */
    struct summary *days[WINDOW_DAYS_MAX];  /* rising; one or more, and each has points */
    size_t day_count;
    const struct history_step *steps; /* rising, from the very start of the history */
    size_t step_count;
};

/* A parameter's change is that of one unknown of the normal equations, less that of another. */
enum { NO_UNKNOWN = -1 };
struct term {
    double value;
    int plus, minus;
};

/* It owns nothing, so a copy can be kept while a change is tried. */
struct window_solution {
    struct window_day {
        struct term terms[ORBIT_PARAMETERS + IONOSPHERE_PATTERNS];
        bool linked; /* to the next */
    } days[WINDOW_DAYS_MAX];
    struct window_burn {
        struct history_burn own; /* its times are from the first day's start */
        int unknowns[BURN_PARAMETERS];
    } burns[WINDOW_BURNS_MAX];
    struct window_step {
        struct history_step own;
        struct term size;      /* the unknowns are the station's bias after it and before it */
        bool found;            /* by this window's search */
    } steps[WINDOW_STEPS_MAX]; /* rising */
    struct term biases[LIMIT_STATIONS]; /* before any of those */
    size_t burn_count, step_count;
    double chi_square; /* with the priors */
};

struct window {
    struct window_input input;
    struct window_solution solution;
    /* The biases' prior, with the steps before the window. */
    struct station_offset priors[LIMIT_STATIONS];
    double longitude[LIMIT_STATIONS]; /* the unit combination of them that is held */
    double freedom;
    bool is_relative; /* to a slot's other satellites, whose bridges are nearly the same */
    /* Of the last solve: */
    struct window_share {
        struct block block;
        struct term *terms;        /* a column */
        double *right, chi_square; /* the block's, about the solution */
        size_t term_capacity, right_capacity;
    } shares[WINDOW_DAYS_MAX];
    struct envelope factor;
    double *remainder; /* the right side, times the inverse of the factor */
    double *room;      /* as long, for anyone */
    size_t capacity;
};

/* Starts from the summaries, which are borrowed like the rest of `input`. */
struct window *window_create(const struct window_input *input, struct error *error);
void window_destroy(struct window **window);

/* Sets the chi-square and the normal equations of the solution as it is. */
bool window_assess(struct window *window, struct error *error);
/* Takes the solution to its least chi-square. */
bool window_solve(struct window *window, struct error *error);

/* The reduced chi-square, and at least 1. */
double window_scatter(const struct window *window);
/* What the biases' prior adds to the chi-square. */
double window_bias_chi_square(const struct window *window);
/* Of `count` terms, as the weights give it, with the longitude's bias held. */
bool window_covariance(const struct window *window, const struct term terms[], size_t count,
                       double covariance[], struct error *error);
/* Sets `room` to what the unknowns would change by if the longitude's bias were one sigma. */
void window_shift_longitude(struct window *window);
double term_of(struct term term, const double unknowns[]);
void term_add(struct term term, double amount, double unknowns[]);

struct burn window_burn(const struct window *window, size_t index);
/* `k` is an enum burn_parameter. */
struct term window_burn_term(const struct window_burn *burn, size_t k);
/* Day `d`'s orbit at its start, with its burns, and a term for each of its parameters. */
bool window_orbit(const struct window *window, size_t d, struct orbit *orbit, struct term terms[],
                  struct error *error);
/* The state in which a day ends. */
void window_end(const struct window *window, size_t day, double state[6]);

#endif
