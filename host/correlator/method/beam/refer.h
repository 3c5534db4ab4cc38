/* From the beam's peaks to TDOAs against one station. */
#ifndef GEOTDOA_HOST_METHOD_BEAM_REFER_H
#define GEOTDOA_HOST_METHOD_BEAM_REFER_H

#include "host/correlator/backend/batch.h"

/* For the `count` pairs of one second, with the peaks that the beam gave them. Makes one of their
 * frames the reference of all, and returns its pair, which is then the only one of a frame with
 * itself. Lags, carriers and sigmas become those against it; its own sigma stays.
 *
 * The reference is a station that the beam surely holds: number `preferred`, or else the first.
 * If there is none, it is the one of the highest Q. */
size_t beam_refer(const struct correlator_frame *frames, struct correlator_pair *pairs,
                  struct correlator_peak *peaks, size_t count, int preferred);

#endif
