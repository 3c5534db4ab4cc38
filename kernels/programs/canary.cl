/* clFFT's kernels count no work-groups. So the last row of each of its transforms is a constant
 * that changes every time, and this group is counted only if that row has been transformed. */
#include "common/prelude.cl"

kernel void check_canary(global uint *groups_run, global const float2 *rows, uint row, uint size,
                         float height)
{
    if (fabs(rows[(size_t)row * size].x / size - height) < 0.25f)
        count_group(groups_run);
}
