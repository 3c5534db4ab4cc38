/* One day's orbit from fixes, and the files that hold it. */
#ifndef GEOTDOA_HOST_TOOLS_FIXES_FITTED_DAY_H
#define GEOTDOA_HOST_TOOLS_FIXES_FITTED_DAY_H

#include "host/stages/orbit/day_elements.h"
#include "host/tools/fixes/arcs.h"
#include "od/fixes/fix_fit.h"

#define FIX_RESIDUALS_FOLDER "residuals/fixes"

struct fitted_day {
    const struct orbit_setup *setup;
    const struct job *job; /* these two are the setup's */
    const struct earth *earth;
    const struct fix_arc *arc;
    struct fixes fixes; /* the arc's, with their residuals */
    struct fixes own;   /* of those */
    struct fix_fit fit;
    struct trajectory *trajectory; /* over the arc's span, with partials */
    struct day_elements elements;
    double (*tle_residuals_m)[3]; /* of each of the arc's fixes; NULL if there is no TLE */
    double rms_m[3], tle_rms_m;   /* of the own fixes in use; the second is NaN without a TLE */
};

/* Fits SGP4 to the fixes in use. A day that no TLE can hold gets a warning. */
bool fitted_day_add_elements(struct fitted_day *day, struct error *error);
/* Replaces whatever orbit the day had. The caller holds the lock of the day's residuals. */
bool fitted_day_write(const struct fitted_day *day, struct error *error);
/* orbits/latest.oem, as far as `to`. An orbit that does not last so long gets a warning. */
bool fitted_day_predict(const struct fitted_day *day, struct utc to, struct error *error);

#endif
