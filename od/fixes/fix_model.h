/* Fixes as the measurements of a fit, weighted and screened by their own residuals. */
#ifndef GEOTDOA_OD_FIX_MODEL_H
#define GEOTDOA_OD_FIX_MODEL_H

#include "od/fixes/fix.h"
#include "od/observe/measurements.h"

enum { FIX_LEAST_RUN = 3 }; /* fewer wild fixes in a row are chance */

/* Of the fixes in use. The first two are of one axis. */
struct fix_scatter {
    double position_m, velocity_m_s;
    double lasting_m; /* the part of position_m that one fix shares with the next */
    size_t used;
    bool sparse; /* they are too few, or too far apart, to show what lasts */
};

struct fix_model {
    struct fixes fixes; /* borrowed */
    /* The first guess was fitted to fixes from `known_first` up to `known_end`. It misses those to
     * each side by more, so the first screening judges the three parts apart. */
    size_t known_first, known_end;
    bool with_velocities;
    bool correlated; /* residuals that last from fix to fix lower the weights */
    bool searching;  /* for burns: fixes that one may explain are kept, and the weights stay */
    double spared_m; /* the least sigma by which positions are screened, if not the usual */
    double *scratch; /* one for each fix */

    /* These start at zero, except in a search. */
    double position_weight, velocity_weight;
};

/* `model` is borrowed. */
struct measurements fix_model_measurements(struct fix_model *model);
/* Of the residuals last observed. */
struct fix_scatter fix_model_scatter(const struct fix_model *model);

/* How many times a correlated model's weights are too high, if sparse fixes hide lasting errors of
 * up to `usual_lasting_m` on each axis. */
double fix_scatter_unseen(struct fix_scatter scatter, double usual_lasting_m);

#endif
