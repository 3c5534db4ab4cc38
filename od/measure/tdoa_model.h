/* An arc of TDOA as the measurements of a fit. */
#ifndef GEOTDOA_OD_TDOA_MODEL_H
#define GEOTDOA_OD_TDOA_MODEL_H

#include "od/fit/least_squares.h"
#include "od/measure/tdoa_screen.h"
#include "od/measure/wander.h"

enum { TDOA_STEPS_MAX = 16 };

/* A change in one station's bias. */
struct clock_step {
    size_t bin; /* the first that has it */
    size_t station;
};

/* Its parameters [ns] are `bias_count` combinations of the stations' biases, then the steps. */
struct tdoa_model {
    struct tdoa_arc *arc;
    struct tdoa_screen *screen;
    struct wander *wander;
    struct rotation *to_itrf; /* a bin */
    /* Orthonormal: a row a station, and a column a combination. The first combination is the one
     * that looks like a shift in longitude. */
    double *bias_basis;
    /* The caller sets these: */
    size_t bias_count; /* a station, or 0 if the biases are known */
    struct clock_step steps[TDOA_STEPS_MAX];
    size_t step_count;
    enum screening screening;
    /* Work space: */
    double *room;
    size_t room_capacity;
};

/* `arc` is borrowed; the model sets its residuals and rejections. */
struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, struct error *error);
void tdoa_model_destroy(struct tdoa_model **model);

/* Sets `bias_basis` for a satellite near `itrf_m`. */
void tdoa_model_aim(struct tdoa_model *model, const double itrf_m[3]);

/* Good for `motion` and the present steps. */
bool tdoa_model_measurements(struct tdoa_model *model, const struct motion *motion,
                             struct measurements *measurements, struct error *error);

/* The parameters of the motion and of the model, and one more. */
size_t tdoa_model_columns(const struct tdoa_model *model, const struct motion *motion);
/* Fills a row a station: the arrival's derivative by each parameter, then its residual, all less
 * something that the bin shares. Also sets the arrivals' residuals. The motion has at most
 * ORBIT_PARAMETERS_MAX parameters, and `values` are the model's. */
void tdoa_model_linearise(struct tdoa_model *model, const struct motion *motion,
                          const double values[], size_t bin, double rows[]);

#endif
