/* Filters that keep a band of an I/Q frame, and delay nothing. Each turns the frame into f32 I/Q of
 * the same length and timing, whose samples are borrowed until the filter's next use. */
#ifndef GEOTDOA_CORE_DSP_BAND_H
#define GEOTDOA_CORE_DSP_BAND_H

#include "core/frame/verdict.h"
#include "core/settings/network.h"

/* One thread's buffers. */
struct band_filter *band_filter_create(struct error *error);
void band_filter_destroy(struct band_filter **filter);

/* correlator.band_hz, for a frame whose true rate is `rate_hz`. VERDICT_UNWANTED, with the reason
 * in `error`, for a detected frame and for one with nothing in the band. */
enum verdict band_filter_apply(struct band_filter *filter, struct band band, double rate_hz,
                               struct frame *frame, struct error *error);

enum band_part {
    BAND_WHOLE,
    BAND_NARROW,   /* that stands out in the frame's own spectrum, with its tones brought down */
    BAND_LEVELLED, /* the whole, with all that stands out brought down */
};

/* Keeps that part. VERDICT_UNWANTED, and the frame stays as it is, for the whole, or if nothing
 * stands out. */
enum verdict band_filter_isolate(struct band_filter *filter, enum band_part part,
                                 struct frame *frame, struct error *error);

#endif
