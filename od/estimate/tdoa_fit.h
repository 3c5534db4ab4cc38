/* A numerical orbit from an arc of TDOA, with its burns and the stations' biases. */
#ifndef GEOTDOA_OD_ESTIMATE_TDOA_FIT_H
#define GEOTDOA_OD_ESTIMATE_TDOA_FIT_H

#include "core/base/limits.h"
#include "od/motion/unseen.h"
#include "od/observe/original_model.h"
#include "od/observe/tdoa_model.h"

struct tdoa_fit_options {
    struct orbit start; /* the epoch, the forces and the first guess; no burns */
    /* How well the start's force parameters are known, as in struct parameter. */
    double force_sigma[FORCE_PARAMETERS];
    double start_sigma_m; /* how well the start is known, in each axis; 0 if it is only a guess */
    struct station_errors errors;
    bool search;      /* for burns, steps in clocks, and jumps */
    bool for_history; /* which finds the covariance by itself, so that a plain one will do */
    const struct known_burn *burns;
    size_t burn_count;
};

/* From rest over a geostationary slot, with the standard forces, solar pressure all but free, and
 * no search. */
struct tdoa_fit_options tdoa_fit_from_slot(const struct earth *earth, struct tai epoch,
                                           double longitude_deg, struct station_errors errors);
/* Has the empirical forces estimated too. */
void tdoa_fit_free_empirical(struct tdoa_fit_options *options);

enum { TDOA_JUMPS_MAX = 16 };

struct station_offset {
    double value_ns, sigma_ns;
};

struct tdoa_fit {
    struct orbit orbit;
    bool found[ORBIT_BURNS_MAX]; /* the burn was not announced */
    double covariance[ORBIT_PARAMETERS][ORBIT_PARAMETERS];
    double *whole_covariance;          /* square in all the orbit's parameters */
    struct gravity_field *own_gravity; /* NULL, or the orbit's if the caller hands it over */
    double sigma_rtn_m[3];             /* at the epoch */
    char doubt[200];                   /* why the orbit is poor; empty if it is good */
    /* If it was fitted with the others of its slot, the part of the whole covariance that they do
     * not share, and a mark that those of the same fit have too. Else NULL. */
    double *own_covariance;
    char shared_with[32];
    /* In a history, what each of those two leaves out. */
    struct unseen_burns unseen, own_unseen;
    /* For a history, which may mend the biases and the solar pressure: */
    bool is_sound;       /* nothing else is in doubt */
    double noise_excess; /* of the residuals' variance over the stated one; 1 or more */
    struct parameter parameters[ORBIT_PARAMETERS_MAX]; /* those of the burns tell their priors */

    /* Each station's bias before any step, less that of `reference`; NaN where none was fitted. */
    struct station_offset biases[LIMIT_STATIONS];
    size_t reference;
    struct fitted_step {
        struct tai time; /* of the first bin that has it */
        size_t station;
        struct station_offset size;
        bool expected;
    } steps[TDOA_STEPS_MAX]; /* in order of time */
    size_t step_count;
    struct ionosphere ionosphere;
    double ionosphere_factors[IONOSPHERE_PATTERNS];

    /* Where the measurements jump to another satellite, the arc is split, and only the piece that
     * holds the epoch is fitted. A jump is given by the first bin after it. */
    struct tai jumps[TDOA_JUMPS_MAX];
    size_t jump_count;
    size_t first_bin, bin_count; /* that piece */

    /* In a history, the burn that leads to this orbit from the one before a gap. */
    bool has_gap_burn;
    struct known_burn gap_burn;
};

/* Also sets the residuals and rejections of `arc`. Release `fit` even after a failure. */
bool tdoa_fit_orbit(const struct earth *earth, struct tdoa_arc *arc,
                    const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                    struct error *error);
/* The fit that such an arc would give for a satellite in `options->start`: its covariance needs no
 * measurements. The arc's delays are overwritten. */
bool tdoa_fit_expected(const struct earth *earth, struct tdoa_arc *arc,
                       const struct tdoa_fit_options *options, struct tdoa_fit *fit,
                       struct error *error);
/* The published numerical model: a state alone, without solar pressure, and with formal sigmas. */
bool tdoa_fit_original(const struct earth *earth, const struct original_arc *arc,
                       const struct orbit *start, struct tdoa_fit *fit, struct error *error);
/* Makes it one without an orbit or biases. */
void tdoa_fit_clear(struct tdoa_fit *fit);
void tdoa_fit_release(struct tdoa_fit *fit);

/* What the biases and steps add to the arrivals of `station` at `time`. */
double tdoa_fit_offset_ns(const struct tdoa_fit *fit, size_t station, struct tai time);
/* What the fitted ionosphere adds to an arrival of `front`. */
double tdoa_fit_ionosphere_ns(const struct tdoa_fit *fit, const struct wavefront *front,
                              const struct site *site, struct tai time);

#endif
