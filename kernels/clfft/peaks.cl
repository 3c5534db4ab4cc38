/* From transformed rows to one peak a pair. Single precision throughout; follows spectra.cl.
 *
 *   rows       [row][size]: element m of phase p is interpolated point m * phases + p
 *   summaries  [job][phase]
 *   hilbert    [job][phase][stride]
 *
 * A work-group takes one row (summarise) or one job (locate), and reduces in local memory. It does
 * so over SLOTS partial results whatever its own size, so that every size gives the same bits. */

#define SLOTS 256
#define NOISE_PER_SD 1.618f
#define NOWHERE 0xffffffffu

/* The values of one phase: its two extremes, and the moments of the rest. Taking the peak out of
 * a sum of squares afterwards would cancel most of a float's digits. */
struct summary {
    float most, least;
    uint most_at;
    float count, mean, squares; /* squares of the differences from the mean */
};

struct candidate {
    float value;
    uint at;
};

uint item(void)
{
    return (uint)get_local_id(0);
}

uint items(void)
{
    return (uint)get_local_size(0);
}

/* The higher value; of equals, the earlier place. */
struct candidate better(struct candidate a, struct candidate b)
{
    return b.value > a.value || (b.value == a.value && b.at < a.at) ? b : a;
}

/* These two are called by the whole work-group, and leave the slots free for reuse. */
struct candidate reduce_best(local struct candidate *slots)
{
    for (uint width = SLOTS / 2; width > 0; width /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        for (uint slot = item(); slot < width; slot += items())
            slots[slot] = better(slots[slot], slots[slot + width]);
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    struct candidate best = slots[0];
    barrier(CLK_LOCAL_MEM_FENCE);
    return best;
}

float reduce_sum(local float *slots)
{
    for (uint width = SLOTS / 2; width > 0; width /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        for (uint slot = item(); slot < width; slot += items())
            slots[slot] += slots[slot + width];
    }
    barrier(CLK_LOCAL_MEM_FENCE);
    float sum = slots[0];
    barrier(CLK_LOCAL_MEM_FENCE);
    return sum;
}

/* The largest of sign * value, leaving out the one at `skipped`. */
struct candidate extreme(global const float2 *row, uint count, float sign, uint skipped,
                         local struct candidate *slots)
{
    for (uint slot = item(); slot < SLOTS; slot += items()) {
        struct candidate best = {-INFINITY, NOWHERE};
        for (uint m = slot; m < count; m += SLOTS) {
            struct candidate here = {sign * row[m].x, m};
            if (m != skipped)
                best = better(best, here);
        }
        slots[slot] = best;
    }
    return reduce_best(slots);
}

/* The sum of value - centre, or of its square, leaving out two places. */
float moment(global const float2 *row, uint count, uint2 skipped, float centre, bool squared,
             local float *slots)
{
    for (uint slot = item(); slot < SLOTS; slot += items()) {
        float sum = 0;
        for (uint m = slot; m < count; m += SLOTS) {
            float difference = m == skipped.x || m == skipped.y ? 0 : row[m].x - centre;
            sum += squared ? difference * difference : difference;
        }
        slots[slot] = sum;
    }
    return reduce_sum(slots);
}

/* Rows are numbered as in `multiply`. */
kernel void summarise(global uint *groups_run, global const float2 *rows,
                      global const struct job *jobs, uint first_job, uint first, uint phases,
                      uint size, uint stride, global struct summary *summaries,
                      global float *hilbert)
{
    local struct candidate candidates[SLOTS];
    local float sums[SLOTS];
    count_group(groups_run);
    uint line = first + (uint)get_group_id(0), phase = line % phases;
    uint count = jobs[first_job + line / phases].last_lag + (phase == 0);
    global const float2 *row = rows + get_group_id(0) * size;
    for (uint m = item(); m < count; m += items())
        hilbert[(size_t)line * stride + m] = -row[m].y;

    struct candidate most = extreme(row, count, 1, NOWHERE, candidates);
    struct candidate least = extreme(row, count, -1, most.at, candidates);
    uint2 skipped = (uint2)(most.at, least.at);
    float rest = (float)(count - 2);
    float mean = moment(row, count, skipped, 0, false, sums) / fmax(rest, 1);
    float squares = moment(row, count, skipped, mean, true, sums);
    struct summary summary = {most.value, -least.value, most.at, rest, mean, squares};
    if (item() == 0)
        summaries[line] = summary;
}

/* Count, mean and squares of two sets together: Chan, Golub and LeVeque (1983), equation 1.5. */
float3 merge(float3 a, float3 b)
{
    float count = a.x + b.x, step = b.y - a.y, share = b.x / fmax(count, 1);
    return (float3)(count, a.y + step * share, a.z + b.z + step * step * a.x * share);
}

float quality(global const struct summary *summaries, uint phases, uint top_phase)
{
    uint low_phase = 0;
    for (uint p = 1; p < phases; p++)
        if (summaries[p].least < summaries[low_phase].least)
            low_phase = p;
    float3 rest = 0;
    for (uint p = 0; p < phases; p++) {
        struct summary one = summaries[p];
        rest = merge(rest, (float3)(one.count, one.mean, one.squares));
        if (p != top_phase)
            rest = merge(rest, (float3)(1, one.most, 0));
        if (p != low_phase)
            rest = merge(rest, (float3)(1, one.least, 0));
    }
    return (summaries[top_phase].most - rest.y) / (NOISE_PER_SD * sqrt(rest.z / (rest.x - 1)));
}

/* Where between points `at` and `at + 1` the sign changes, from 0 to 1; negative if it does not. */
float crossing(global const float *hilbert, uint phases, uint stride, uint at)
{
    float before = hilbert[at % phases * stride + at / phases];
    float after = hilbert[(at + 1) % phases * stride + (at + 1) / phases];
    if (signbit(before) == signbit(after))
        return -1;
    return before == after ? 0 : before / (before - after);
}

/* Of the intervals `reach`, `reach + SLOTS`, ... points to either side of the top, the nearest with
 * a crossing. Its value is minus the distance. */
struct candidate nearest_crossing(global const float *hilbert, uint phases, uint stride, uint top,
                                  uint last, uint reach)
{
    struct candidate best = {-INFINITY, NOWHERE};
    for (; best.at == NOWHERE && (reach < top || top + reach < last); reach += SLOTS) {
        float left = reach < top ? crossing(hilbert, phases, stride, top - 1 - reach) : -1;
        float right = top + reach < last ? crossing(hilbert, phases, stride, top + reach) : -1;
        struct candidate before = {left - 1 - (float)reach, top - 1 - reach};
        struct candidate after = {-right - (float)reach, top + reach};
        if (left >= 0)
            best = before;
        if (right >= 0)
            best = better(best, after);
    }
    return best;
}

kernel void locate(global uint *groups_run, global const struct summary *summaries,
                   global const float *hilbert, global const struct job *jobs, uint first_job,
                   uint phases, uint stride, global struct peak *peaks)
{
    local struct candidate candidates[SLOTS];
    count_group(groups_run);
    uint job = first_job + (uint)get_group_id(0), last = jobs[job].last_lag * phases;
    summaries += get_group_id(0) * phases;
    hilbert += get_group_id(0) * phases * stride;

    /* A row of NaN has no maximum; then no interval is searched. */
    struct candidate top = {-INFINITY, NOWHERE};
    for (uint p = 0; p < phases; p++) {
        struct candidate one = {summaries[p].most, summaries[p].most_at * phases + p};
        if (summaries[p].most_at != NOWHERE)
            top = better(top, one);
    }
    bool found = top.at != NOWHERE;
    for (uint slot = item(); slot < SLOTS; slot += items())
        candidates[slot] =
            nearest_crossing(hilbert, phases, stride, found ? top.at : 0, found ? last : 0, slot);
    uint at = reduce_best(candidates).at;

    if (item() == 0) {
        struct peak peak = {0, 0, 0, 0, PEAK_NONE, 0};
        if (at != NOWHERE) {
            float points = (float)(at % phases) + crossing(hilbert, phases, stride, at);
            peak.whole = (int)(at / phases);
            peak.fraction = points / (float)phases;
            peak.q = quality(summaries, phases, top.at % phases);
            peak.rho = top.value;
            peak.flags = 0;
            peak.top = (int)((top.at + phases / 2) / phases);
        }
        peaks[job] = peak;
    }
}
