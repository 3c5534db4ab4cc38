#define SUM_GROUP 256

/* Every work-item of a group of SUM_GROUP calls it, and gets the sum of their `own`, which is taken
 * in a fixed order. `parts` has SUM_GROUP + 16 places, and is free for another call on return. */
INLINE float2 group_sum(float2 own, local float2 *parts)
{
    const uint me = get_local_id(0);
    parts[me] = own;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (me < 16) {
        for (uint i = me + 16; i < SUM_GROUP; i += 16)
            own += parts[i];
        parts[SUM_GROUP + me] = own;
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    float2 sum = 0;
    for (uint i = 0; i < 16; i++)
        sum += parts[SUM_GROUP + i];
    return sum;
}
