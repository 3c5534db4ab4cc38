/* Nothing but single-precision multiply-adds, to find the most that a device can do.
 *
 * Built with VECTOR (float, float4, ...) and CHAINS, the number of independent sums that keep the
 * pipelines full. Each work-item writes one VECTOR to `totals`. The factor and the addend are
 * arguments so that the compiler cannot fold the loop; with both 1, chain c ends at c + steps. */
#include "common/prelude.cl"

#pragma OPENCL FP_CONTRACT ON

kernel void multiply_add(global uint *groups_run, float factor, float addend, uint steps,
                         global VECTOR *totals)
{
    count_group(groups_run);
    VECTOR sums[CHAINS];
#pragma unroll
    for (int c = 0; c < CHAINS; c++)
        sums[c] = (float)c;
    for (uint step = 0; step < steps; step++) {
#pragma unroll
        for (int c = 0; c < CHAINS; c++)
            sums[c] = sums[c] * factor + addend;
    }
    VECTOR total = 0;
#pragma unroll
    for (int c = 0; c < CHAINS; c++)
        total += sums[c];
    totals[get_global_id(0)] = total;
}
