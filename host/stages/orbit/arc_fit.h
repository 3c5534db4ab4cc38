/* The fit of a selected arc as the settings ask, for a day's orbit and for the latest one. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_ARC_FIT_H
#define GEOTDOA_HOST_STAGES_ORBIT_ARC_FIT_H

#include "host/stages/orbit/selection.h"
#include "od/formats/ccsds.h"

enum { ARC_OEM_STEP_S = 300 };

/* The model of orbit.gravity, or NULL without that key. Its faults are ERROR_USAGE. */
bool arc_fit_read_gravity(const struct network *network, const struct notes *notes,
                          struct icgem **model, struct error *error);

/* The orbit gets the known burns within the selection's span. Where the arc is split, that span is
 * narrowed to the piece that was fitted. Release `fit` even after a failure. */
bool arc_fit(const struct orbit_setup *setup, struct selection *selection, struct tai epoch,
             struct tdoa_fit *fit, struct error *why);
/* Names the fit's jumps and doubt, and its burns and steps within `span`, after `label`. */
void arc_fit_tell(const struct orbit_setup *setup, const struct tdoa_fit *fit, const char *label,
                  struct utc_span span, const struct notes *notes);

/* For the messages that hold such an orbit. `created` is the time of its last measurement. */
struct ccsds_header arc_header(const struct network *network, struct utc created,
                               const struct earth *earth, struct utc_span span);

#endif
