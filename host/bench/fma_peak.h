/* The device's peak rate of arithmetic, measured. */
#ifndef GEOTDOA_HOST_FMA_PEAK_H
#define GEOTDOA_HOST_FMA_PEAK_H

#include "host/bench/spread.h"
#include "host/opencl/device.h"

/* The best launch in each third of `duration_s`, in single precision; a multiply-add counts as two.
 * The sums are checked. */
bool fma_peak_measure(const struct device_info *info, double duration_s, struct spread *gflops,
                      struct error *error);

#endif
