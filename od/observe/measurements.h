/* What every kind of measurement of a satellite gives to an estimator.
 *
 * measurement   what was measured at one time: a bin of arrivals, a navigation fix, a row of TDOA
 * observation   one number of a measurement, compared with a state of the satellite
 *
 * A kind knows nothing of how the satellite moves. A batch estimator (od/estimate/batch.h) observes
 * all measurements along one trajectory; a sequential one would observe each at its prediction. */
#ifndef GEOTDOA_OD_OBSERVE_MEASUREMENTS_H
#define GEOTDOA_OD_OBSERVE_MEASUREMENTS_H

#include "core/base/limits.h"
#include "od/math/least_squares.h"
#include "od/motion/motion.h"

enum { OBSERVATIONS_MAX = LIMIT_STATIONS };

struct observation {
    double residual;    /* measured minus computed */
    double weight;      /* the inverse variance; 0 for an outlier */
    double by_state[6]; /* the computed value's derivative by the EME2000 state */
};

struct measurements {
    void *context;
    size_t count;
    struct tai (*time)(const void *context, size_t index); /* it never falls with the index */
    /* Returns how many observations it made. It may keep their residuals. */
    size_t (*observe)(void *context, size_t index, const double state[6],
                      struct observation observations[]);
    /* Screens by the residuals it kept, and says whether that changed anything. May be NULL. */
    bool (*screen)(void *context);

    /* The rest is only for a kind that has parameters of its own, such as biases, or errors that
     * its observations share. It forms the normal equations itself, in the motion's parameters and
     * then its own, whose values `prepare` has been given. */
    size_t parameter_count;
    void (*prepare)(void *context, const double values[]);
    void (*accumulate)(void *context, const struct motion *motion, struct normal_equations *normal);
};

/* Observes the elements of a state from `first` on, three of them. */
static inline void observe_vector(const double measured[6], const double state[6], int first,
                                  double weight, struct observation observations[3])
{
    for (int k = 0; k < 3; k++) {
        observations[k] = (struct observation){measured[first + k] - state[first + k], weight, {0}};
        observations[k].by_state[first + k] = 1;
    }
}

#endif
