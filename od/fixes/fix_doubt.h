/* Judging an orbit that was fitted to fixes. */
#ifndef GEOTDOA_OD_FIX_DOUBT_H
#define GEOTDOA_OD_FIX_DOUBT_H

#include "od/fixes/fix_fit.h"

/* Fills `fit->doubt` if the orbit is poor. */
void fix_doubt(const struct earth *earth, struct fixes fixes, struct fix_fit *fit);
/* The lasting part of a day's residuals, as an rms distance, above which the orbit is poor. */
double fix_doubt_most_lasting_m(const struct forces *forces);

#endif
