/* A table of each second's TDOA as bins with the hardware delays in, whatever the settings were
 * when it was made. */
#ifndef GEOTDOA_HOST_TOOLS_COMMON_SECOND_BINS_H
#define GEOTDOA_HOST_TOOLS_COMMON_SECOND_BINS_H

#include "host/tools/common/measured_tdoa.h"

/* Whether the file is a table of delays that gives no sigma_ns, or gives a q. */
bool second_bins_suit_table(const char *path);

/* `day` is that of a result table, or NULL for a user's. No bin spans a change of a delay_m, and
 * each is dated at the mean time of its seconds. Sets `from_settings` if a row has no delay_ns. */
bool second_bins_visit(const struct measured_tdoa *input, const char *path, const int32_t *day,
                       const struct bin_sink *sink, bool *from_settings, struct error *error);

#endif
