/* A burn between one day's last measurement and the next day's first is in no one-day arc. It shows
 * only in that the two orbits do not meet. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_MIDNIGHTS_H
#define GEOTDOA_HOST_STAGES_ORBIT_MIDNIGHTS_H

#include "host/results/job.h"
#include "host/stages/orbit/selection.h"

/* A listed burn this near midnight may fall on either side of it in the two fits. */
enum { MIDNIGHTS_BURN_NEAR_S = 3600 };

/* About the size of the burn that would part two EME2000 states. A mere shift along the track
 * counts for nothing, as the stations' biases make one. */
double midnights_parting_m_s(const double before[6], const double after[6]);

/* Whether that is more than the two orbits' errors allow. Only the radial and normal ones count. */
bool midnights_are_parted(double parting_m_s, const double before_sigma_rtn_m[3],
                          const double after_sigma_rtn_m[3]);

/* Warns of such midnights, from the one that begins `first` to the one that ends `last`, between
 * the good orbits of orbits.csv. What cannot be read is passed over. */
void midnights_check(const struct job *job, const struct orbit_setup *setup, int32_t first,
                     int32_t last);

#endif
