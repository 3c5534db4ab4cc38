/* correlator.band_hz: keeps low <= |f| <= high of an I/Q frame, and delays nothing. */
#ifndef GEOTDOA_HOST_CONDITION_BAND_H
#define GEOTDOA_HOST_CONDITION_BAND_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"

/* One thread's buffers. */
struct band_filter *band_filter_create(double low_hz, double high_hz, struct error *error);
void band_filter_destroy(struct band_filter **filter);

/* Turns `frame`, whose true rate is `rate_hz`, into f32 I/Q of the same length and timing; the new
 * samples are borrowed until the filter's next use. VERDICT_UNWANTED, with the reason in `error`,
 * for a detected frame and for one with nothing in the band. */
enum verdict band_filter_apply(struct band_filter *filter, double rate_hz, struct frame *frame,
                               struct error *error);

#endif
