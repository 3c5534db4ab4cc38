/* The scan of an arc of TDOA, for burns, steps in clocks and jumps. */
#ifndef GEOTDOA_OD_OBSERVE_TDOA_SCAN_H
#define GEOTDOA_OD_OBSERVE_TDOA_SCAN_H

#include "od/observe/event_scan.h"

/* The model is prepared, like the motion. */
bool tdoa_scan(struct tdoa_model *model, const struct scan_input *input, struct event_scan *scan,
               struct error *error);

#endif
