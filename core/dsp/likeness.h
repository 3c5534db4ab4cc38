/* How alike neighbouring samples of I/Q are, which tells the width of its band without a transform.
 */
#ifndef GEOTDOA_CORE_DSP_LIKENESS_H
#define GEOTDOA_CORE_DSP_LIKENESS_H

#include "core/frame/frame.h"

/* The size of their correlation coefficient, good to about 0.02. */
double likeness_of(const struct frame *frame);

#endif
