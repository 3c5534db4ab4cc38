/* From I/Q of whole numbers to the detected signal, as floats: the twin of core/frame/detect.c.
 * Single precision. A work-group takes a frame, and each work-item reads back only what it wrote.
 */

/* The twin of struct detection on the host. Both places are bytes into `samples`. */
struct detection {
    ulong from, to;
    uint count, type;
};

kernel void GROUP_OF(SUM_GROUP)
    detect(global uint *groups_run, global char *samples, global const struct detection *detections)
{
    local float2 parts[SUM_GROUP + 16];
    count_group(groups_run);
    const struct detection frame = detections[get_group_id(0)];
    global const char *from = samples + frame.from;
    global float *to = (global float *)(samples + frame.to);
    const uint first = get_local_id(0) + 1;
    float sum = 0;
    for (uint n = first; n < frame.count; n += SUM_GROUP) {
        const float i0 = read_number(from, frame.type, 2 * n - 2);
        const float q0 = read_number(from, frame.type, 2 * n - 1);
        const float i1 = read_number(from, frame.type, 2 * n);
        const float q1 = read_number(from, frame.type, 2 * n + 1);
        const float power = i0 * i0 + q0 * q0;
        const float step = power == 0 ? q1 : (q1 * i0 - i1 * q0) * rsqrt(power);
        to[n] = step;
        sum += step;
    }
    const float mean = group_sum((float2)(sum, 0), parts).x / (frame.count - 1);
    float squares = 0;
    for (uint n = first; n < frame.count; n += SUM_GROUP)
        squares += (to[n] - mean) * (to[n] - mean);
    const float factor = rsqrt(group_sum((float2)(squares, 0), parts).x / (frame.count - 2));
    for (uint n = first; n < frame.count; n += SUM_GROUP)
        to[n] = (to[n] - mean) * factor;
    if (first == 1)
        to[0] = 0;
}
