/* The vector back end's beams. Options: LANES, ITEMS and RUN. */
#include "common/prelude.cl"
#include "vector/lanes.cl"
#include "common/complex.cl"
#include "vector/read.cl"
#include "vector/beam_lanes.cl"
#include "common/beam.cl"
