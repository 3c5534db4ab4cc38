/* Finds the burns in an arc of fixes. */
#ifndef GEOTDOA_OD_FIX_SEARCH_H
#define GEOTDOA_OD_FIX_SEARCH_H

#include "od/fixes/fix_model.h"
#include "od/motion/numerical.h"

enum { FIX_SEARCH_LEAST = 12 }; /* fewer fixes cannot tell a burn from their noise */

/* Whether the residuals of a fit leave room for a burn. `usual_m` is what the missing forces leave
 * on each axis. */
bool fix_search_may_pay(struct fixes fixes, struct fix_scatter scatter, double usual_m);

/* Adds burns to the orbit, whose epoch is the first fix, and to its `parameters`. The model's fixes
 * are the arc's. Fails if the orbit changes in a gap as no one burn can explain. */
bool fix_search(struct numerical *numerical, struct parameter parameters[], struct fix_model *model,
                double usual_m, struct error *error);

#endif
