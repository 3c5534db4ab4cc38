/* A poor fit errs by more than least squares can say. */
#ifndef GEOTDOA_OD_ESTIMATE_POOR_FIT_H
#define GEOTDOA_OD_ESTIMATE_POOR_FIT_H

#include "od/estimate/tdoa_fit.h"

/* If `fit` is poor, widens its covariances and sigmas by what the bins of `arc` within `span`
 * show, outliers too. */
bool poor_fit_widen(const struct earth *earth, const struct tdoa_arc *arc, struct utc_span span,
                    struct tdoa_fit *fit, struct error *error);

#endif
