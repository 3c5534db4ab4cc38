/* The fit of a selected arc as the settings ask, for a day's orbit and for the latest one. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_ARC_FIT_H
#define GEOTDOA_HOST_STAGES_ORBIT_ARC_FIT_H

#include "host/stages/orbit/fitted_orbit.h"
#include "host/stages/orbit/selection.h"
#include "od/estimate/tdoa_fit.h"

/* Whether the selection's day meets orbit.min_hours and orbit.min_minutes. */
bool arc_fit_has_enough(const struct selection *selection, const struct orbit_settings *settings,
                        struct error *why);
/* Without known burns, and with the built-in gravity field. */
struct tdoa_fit_options arc_fit_options(const struct orbit_setup *setup, struct tai epoch);
/* That of orbit.gravity, to free(); NULL without that key. */
bool arc_fit_gravity(const struct orbit_setup *setup, struct tai epoch,
                     struct gravity_field **gravity, struct error *error);

/* The orbit gets the known burns within the selection's span. Where the arc is split, that span is
 * narrowed to the piece that was fitted. Release `fit` even after a failure. */
bool arc_fit(const struct orbit_setup *setup, struct selection *selection, struct tai epoch,
             struct tdoa_fit *fit, struct error *why);
/* Once it is settled whether a fit is poor, makes its sigmas allow for that. */
bool arc_fit_widen(const struct orbit_setup *setup, const struct selection *selection,
                   struct tdoa_fit *fit, struct error *why);
/* Names the fit's jumps and doubt, and its burns and steps within `span`, after `label`. */
void arc_fit_tell(const struct orbit_setup *setup, const struct tdoa_fit *fit, const char *label,
                  struct utc_span span, const struct notes *notes);

/* It borrows from all of these, and has no elements or residuals yet. */
struct fitted_orbit arc_fit_result(const struct orbit_setup *setup,
                                   const struct selection *selection, const struct tdoa_fit *fit,
                                   const struct trajectory *trajectory);

#endif
