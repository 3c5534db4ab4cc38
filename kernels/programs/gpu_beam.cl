/* Beams on a GPU. Options: ITEMS, and LANES and RUN, which are 1. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "common/complex.cl"
#include "gpu/beam_lanes.cl"
#include "common/beam.cl"
