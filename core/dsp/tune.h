/* Two frames of different centre frequencies brought to one. docs/design/rates.md has the rules. */
#ifndef GEOTDOA_CORE_DSP_TUNE_H
#define GEOTDOA_CORE_DSP_TUNE_H

#include <math.h>
#include <stdbool.h>

#include "core/frame/frame.h"

static inline bool tune_differs(const struct frame *a, const struct frame *b)
{
    return a->centre_hz != b->centre_hz && a->centre_hz != 0 && b->centre_hz != 0;
}

/* Whether their centres leave them no frequency in common. */
static inline bool tune_is_apart(const struct frame *a, const struct frame *b)
{
    return tune_differs(a, b) &&
           2 * fabs(a->centre_hz - b->centre_hz) >= a->nominal_rate_hz + b->nominal_rate_hz;
}

static inline bool tune_is_needed(const struct frame *a, const struct frame *b)
{
    return tune_differs(a, b) && a->kind == FRAME_IQ && b->kind == FRAME_IQ && !tune_is_apart(a, b);
}

/* Turns I/Q whose true rate is `rate_hz` into the f32 I/Q that a receiver tuned to `centre_hz`
 * would have had, in `numbers`, which has room for it. `inverted` is the station's `invert`. */
void tune_move(struct frame *frame, double rate_hz, bool inverted, double centre_hz,
               float *numbers);

#endif
