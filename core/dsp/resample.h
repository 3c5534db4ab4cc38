/* Two frames of different nominal rates brought to one rate. docs/design/rates.md has the rules. */
#ifndef GEOTDOA_CORE_DSP_RESAMPLE_H
#define GEOTDOA_CORE_DSP_RESAMPLE_H

#include "core/frame/frame.h"
#include "core/frame/verdict.h"

/* `slip` is how far the true rates part within a window [samples], or 0 where that does no harm. */
static inline bool resample_is_needed(double a_nominal_hz, double b_nominal_hz, double slip)
{
    return a_nominal_hz != b_nominal_hz || slip > 1 || slip < -1;
}

/* Whether `a` is the one to resample, to the rate of `b`. Rates here are true ones [Hz], and kinds
 * are as recorded. */
bool resample_chooses_first(enum frame_kind a, double a_rate_hz, enum frame_kind b,
                            double b_rate_hz);

/* `window` or `offset` for a pair, given the lengths of its resampled frame and of the other. */
uint32_t resample_fit_setting(uint32_t setting, uint32_t resampled_count, uint32_t other_count);

/* One thread's buffers. */
struct resampler *resampler_create(struct error *error);
void resampler_destroy(struct resampler **resampler);

/* Turns `frame`, whose true rate is `from_hz`, into f32 samples of the same kind at the true rate
 * `to_hz`, borrowed until the resampler's next use. It sets the count, the start and `rate_hz`
 * (still before rate_ratio). VERDICT_UNWANTED, with the reason in `error`, if the rates are too far
 * apart. */
enum verdict resampler_apply(struct resampler *resampler, double from_hz, double to_hz,
                             struct frame *frame, struct error *error);

#endif
