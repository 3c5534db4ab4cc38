/* Detection of I/Q on a GPU. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "gpu/group_sum.cl"
#include "gpu/detect.cl"
