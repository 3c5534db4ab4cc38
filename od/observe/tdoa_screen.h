/* What an arc's residuals say: which arrivals are outliers, and whether the rest fit. */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_SCREEN_H
#define GEOTDOA_OD_OBSERVE_TDOA_SCREEN_H

#include "core/base/arena.h"
#include "od/observe/tdoa_arc.h"

/* `arc` is borrowed. */
struct tdoa_screen *tdoa_screen_create(struct arena *arena, struct tdoa_arc *arc,
                                       double clock_sigma_ns, struct error *error);

enum screening {
    SCREEN_NONE,
    SCREEN_SPARING, /* keeps outliers that run on smoothly, as they do after a burn or a step */
    SCREEN_STRICT,
};

/* Sets every arrival's `rejected` from the residuals, and says whether any changed. A bin keeps two
 * arrivals or more, or none. */
bool tdoa_screen_reject(struct tdoa_screen *screen, enum screening screening);

struct tdoa_misfit {
    /* The rms of the residuals in use over what the stated errors would give: of the residuals as
     * they are, and of their changes about each station's median. */
    double whole, varying;
    double rms_ns; /* of the residuals as they are */
    double rejected_part;
    /* The first bin of a run in which many stations were rejected at once, or NULL. */
    const struct arrival_bin *rejected_run;
};

struct tdoa_misfit tdoa_screen_misfit(struct tdoa_screen *screen);

#endif
