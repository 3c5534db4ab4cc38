/* An arc of TDOA as the measurements of a fit. */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_MODEL_H
#define GEOTDOA_OD_OBSERVE_TDOA_MODEL_H

#include "od/observe/measurements.h"
#include "od/observe/tdoa_screen.h"
#include "od/observe/wander.h"

/* An arc can have so many burns and steps that are found, and steps that are expected. */
enum { TDOA_FOUND_MAX = 16, TDOA_EXPECTED_MAX = 48 };
enum { TDOA_STEPS_MAX = TDOA_FOUND_MAX + TDOA_EXPECTED_MAX };
/* Columns as many as the stations are weighed this many at a time, to bound the memory. */
enum { TDOA_BATCH = 16 };

/* A receiver that is opened again latches the pulse anew, to a tick of up to 35 ns. */
#define TDOA_EXPECTED_STEP_NS 15.0

/* A change in one station's bias. */
struct clock_step {
    size_t bin; /* the first that has it */
    size_t station;
};

/* Its parameters are `bias_count` combinations of the stations' biases [ns], then the factors of
 * the ionosphere's patterns, then the steps [ns]. */
struct tdoa_model {
    struct tdoa_arc *arc;
    struct tdoa_screen *screen;
    struct wander *wander;
    struct rotation *to_itrf; /* a bin */
    /* Orthonormal: a row a station, and a column a combination. The first combination is the one
     * that looks like a shift in longitude. */
    double *bias_basis;
    /* The combinations' block of the normal matrix, which does not depend on the orbit. */
    double *bias_normal;
    bool bias_normal_known;
    /* The caller sets these: */
    size_t bias_count; /* a station, or 0 if the biases are known */
    struct clock_step steps[TDOA_STEPS_MAX];
    size_t step_count;
    enum screening screening;
    /* As last prepared: */
    double biases_ns[LIMIT_STATIONS], offsets[IONOSPHERE_PATTERNS + TDOA_STEPS_MAX];
    /* Work space: */
    size_t motion_count; /* the motion's parameters */
    double *design;      /* by bin, station and column */
    double *room;
    struct arena arena; /* has all of the model's parts */
};

/* `arc` is borrowed; the model sets its residuals and rejections. Without `earth`, the caller sets
 * `to_itrf`. */
struct tdoa_model *tdoa_model_create(const struct earth *earth, struct tdoa_arc *arc,
                                     struct station_errors errors, struct error *error);
void tdoa_model_destroy(struct tdoa_model **model);

/* What turning the satellite about the Earth's axis does to the arrivals at `count` sites, about
 * their mean. A site that is NULL gets 0. */
void tdoa_longitude_pattern(const struct site *const sites[], size_t count, const double itrf_m[3],
                            double pattern[]);
/* Sets `bias_basis` for a satellite near `itrf_m`. */
void tdoa_model_aim(struct tdoa_model *model, const double itrf_m[3]);

/* Good for the present steps, and a motion of `motion_count` parameters. A measurement is a bin,
 * and its observations [ns] are its arrivals. They share an unknown constant, and their weights
 * leave out the clocks' wander. */
bool tdoa_model_measurements(struct tdoa_model *model, size_t motion_count,
                             struct measurements *measurements, struct error *error);

/* The design has a column for each parameter of the motion, for each pattern and step, and for the
 * residual. The biases have none, since theirs are `bias_basis` in every bin. */
size_t tdoa_model_columns(const struct tdoa_model *model);
/* The parameter of one of those columns; for the residual's, the count of all parameters. */
size_t tdoa_model_parameter(const struct tdoa_model *model, size_t column);
/* Fills `design` with each arrival's derivatives and residual, all less something that the bin
 * shares. Also sets the arrivals' residuals. The model and `motion` have been prepared. */
void tdoa_model_linearise(struct tdoa_model *model, const struct motion *motion);

#endif
