/* What one frame says of its receiver: its level, its spectrum and its flags. */
#ifndef GEOTDOA_HOST_DIAGNOSE_SPECTRUM_H
#define GEOTDOA_HOST_DIAGNOSE_SPECTRUM_H

#include "core/frame/frame.h"
#include "host/diagnose/findings.h"

enum { SPECTRUM_BINS = 512 };

struct spectrum {
    size_t count; /* 0 for a frame that is too short */
    double first_hz, step_hz;
    double level_db[SPECTRUM_BINS]; /* about the mean */
    double line_hz, line_share;     /* the strongest narrow line, and its part of the power */
    double rms;                     /* of the stored numbers about their mean */
    double balance;                 /* the weaker of I and Q over the stronger, in rms */
};

/* `spectrum` starts zeroed, and `rate_hz` is the true rate. */
void spectrum_measure(struct spectrum *spectrum, const struct frame *frame, double rate_hz);
/* `band` is correlator.band_hz. */
void spectrum_judge(const struct spectrum *spectrum, const struct frame *frame, const char *name,
                    struct band band, struct findings *findings);

#endif
