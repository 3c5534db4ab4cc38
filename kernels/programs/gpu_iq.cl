/* The coherent kernels for GPUs. */
#include "common/prelude.cl"
#include "gpu/signal.cl"
#include "common/complex.cl"
#include "gpu/group_sum.cl"
#include "common/iq.cl"
#include "gpu/iq_sums.cl"
#include "clfft/iq_sweep.cl"
