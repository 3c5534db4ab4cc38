/* From surveys to peaks, a work-item a pair. A peak that is not sure to keep the promise of
 * method.md is marked: PEAK_UNCLEAR if every phase must be surveyed, and PEAK_ROUGH if the
 * definition's own transform must be used. Every test is written so that NaN fails it. */
#define LOCATE_ITEMS 64
#define CLEAR_LAGS 768 /* with fewer, what leaks past the ends could move Q by over 0.3% */
/* What the weights of LOW_EDGE or HIGH_EDGE add up to. */
#define EDGE_WEIGHT 12.25f
/* The standard errors that must fit within what is promised. They are worked out from the pair's
 * own bins, and so the worst of 3000 pairs with a tone at an edge was 5.6 of them off. */
#define SURE 6
#define LONG_SIZE 16384

/* The highest and lowest r among the zoom's points `first` to `last`. */
struct hill {
    int top;
    float height, depth;
};

INLINE struct hill climb(global const float *zoom, int first, int last)
{
    struct hill hill = {ZOOM_POINTS / 2, -INFINITY, 0};
    for (int i = first; i <= last; i++) {
        hill.top = zoom[2 * i] > hill.height ? i : hill.top;
        hill.height = fmax(hill.height, zoom[2 * i]);
        hill.depth = fmax(hill.depth, -zoom[2 * i]);
    }
    return hill;
}

/* The zero crossing of H + `bias` nearest point `top`; of two as near, the earlier. It is infinite
 * if the zoom does not show it. */
INLINE float cross(global const float *zoom, int top, int first, int last, float bias)
{
    global const float *h = zoom + 2 * top + 1;
    float offset = INFINITY, inner_before = *h + bias, inner_after = inner_before;
    for (int ring = 1; ring <= min(top, ZOOM_POINTS - 1 - top) && offset == INFINITY; ring++) {
        const float before = h[-2 * ring] + bias, after = h[2 * ring] + bias;
        if (top + ring <= last && (after < 0) != (inner_after < 0))
            offset = ring - after / (after - inner_after);
        const float distance = ring - before / (before - inner_before);
        if (top - ring >= first && (before < 0) != (inner_before < 0) && distance <= offset)
            offset = -distance;
        inner_before = before;
        inner_after = after;
    }
    return top + offset;
}

/* Whether the crossing stays within the promised 0.005 sample if H is off by `h_doubt` either way,
 * and from any point above `level`, which might be the true top. */
INLINE bool is_firm(global const float *zoom, int first, int last, float crossing, float level,
                    float h_doubt)
{
    bool firm = true;
    for (int i = first; i <= last; i++)
        for (int sign = -1; sign <= 1 && zoom[2 * i] >= level; sign += 2)
            firm &= fabs(cross(zoom, i, first, last, sign * h_doubt) - crossing) < 0.005f * PHASES;
    return firm;
}

/* If FOLDED, lags outside the range wrap round otherwise than in the definition's transform of
 * LONG_SIZE. A lag u away reaches H, and r between whole lags, through the difference of the two
 * kernels,
 *
 *     D(u) = 1 / (2 BINS sin(pi u / (2 BINS))) - 1 / (LONG_SIZE tan(pi u / LONG_SIZE)),
 *
 * which passes the band's two edges alone. This is the sum of D^2 times the samples that overlap,
 * over the `reach` lags to one side. It goes by octaves from the far end, where D is steep. */
INLINE float wrap_gain(float reach, float window)
{
    float sum = 0, from_end = reach * M_SQRT1_2_F;
    ROLLED (int octave = 0; octave < 14; octave++, from_end *= 0.5f) {
        const float u = reach - from_end;
        const cvec theirs = phasor(u * (0.5f / LONG_SIZE));
        const float d =
            1 / (2 * BINS * phasor(u * (0.25f / BINS)).im) - theirs.re / (LONG_SIZE * theirs.im);
        sum += d * d * fmin(from_end, window) * from_end;
    }
    return sum * M_LN2_F;
}

/* What turns an edge's moment into the variance that wrapping adds. A repeated frame (spectra.cl)
 * has half its spare room on each side, and past that both transforms have samples of their own.
 * That is within a fifth of the exact sum, or above it. */
INLINE float wrap_variance(struct job job, int lag)
{
    const float window = job.window, count = job.last_lag + window;
    const float copied = REPEATED ? BINS - count / 2 : 0;
    const float gain =
        wrap_gain(copied + lag + window, window) + wrap_gain(copied + count - lag, window);
    return (REPEATED ? 2 : 1) * gain * (BINS / count) * (BINS / window) / EDGE_WEIGHT;
}

/* `all_phases` says whether `every_phase` made the surveys, or `pairs`. */
kernel void GROUP_OF(LOCATE_ITEMS)
    locate(global uint *groups_run, global const struct spectrum *spectra,
           global const struct job *jobs, global const struct survey *surveys, uint job_count,
           uint all_phases, global struct peak *peaks)
{
    count_group(groups_run);
    const uint index = get_global_id(0);
    if (index >= job_count)
        return;
    const struct job job = jobs[index];
    global const struct survey *survey = surveys + index;
    global const float *moments = survey->totals + 2 * ZOOM_POINTS;
    const int anchor = survey->anchor, last_lag = job.last_lag;
    const int origin = anchor * PHASES - ZOOM_POINTS / 2, points = last_lag * PHASES + 1;
    const int first = max(0, -origin), last = min(ZOOM_POINTS, points - origin) - 1;
    const struct hill hill = climb(survey->totals, first, last);
    const float crossing = cross(survey->totals, hill.top, first, last, 0);

    /* A band-limited signal has the same mean and power between its samples as on them. */
    const bool complete = PHASES == 1 ? true : all_phases;
    const float filled = complete ? 1 : points / (last_lag + 1.0f);
    const float total = moments[SQUARES] * filled, depth = fmax(hill.depth, survey->depth);
    const float rest = points - 2, mean = (moments[SUM] * filled - hill.height + depth) / rest;
    const float squares = total - hill.height * hill.height - depth * depth - rest * mean * mean;
    const float height = hill.height - mean, variance = squares / (rest - 1);
    const int top = origin + hill.top;
    struct peak peak = {top / PHASES,
                        (top % PHASES + (crossing - hill.top)) / PHASES,
                        height / (1.618f * sqrt(variance)),
                        hill.height / (BINS * (float)job.window) * spectra[job.whole].level *
                            spectra[job.part].level,
                        0,
                        (top + PHASES / 2) / PHASES};

    /* A peak of a signal that fills the band is 0.64 of its height half a lag away, so a rival that
     * could be higher shows above half of this one. The other bounds each keep Q within 0.5%: for a
     * rival cut by an end, a trough between whole lags, and tones that beat with the sampling. */
    const bool clear =
        last_lag >= CLEAR_LAGS && min(anchor, last_lag - anchor) >= 16 &&
        2 * survey->rival < hill.height && survey->rival * survey->rival < 0.02f * squares &&
        survey->depth * survey->depth < 0.007f * squares && moments[HIGH_EDGE] < 0.015f * variance;

    const float wrap = FOLDED ? wrap_variance(job, anchor) : 0;
    /* Standard errors. Half precision and the zoom's straight line matter only to a flat peak. */
    const float rounding = 1e-6f * variance + 3e-9f * height * height;
    const float r_error = sqrt((PHASES > 1 ? wrap * moments[HIGH_EDGE] : 0) + rounding);
    /* The upper edge reaches r between whole lags, and H on them. */
    const float beat = phasor((crossing - ZOOM_POINTS / 2) / (2 * PHASES)).re;
    const float h_error =
        sqrt(wrap * (moments[LOW_EDGE] + fmax(beat * beat, 0.25f) * moments[HIGH_EDGE]) + rounding);
    /* A strong tone there also changes the sums between whole lags. */
    const bool sound = crossing != INFINITY && depth > 0 && hill.height > 0 &&
                       squares > 0.01f * total && SURE * r_error < 0.01f * height &&
                       FOLDED * moments[HIGH_EDGE] < 0.02f * variance;
    /* The lag is promised from Q = 5. Any r above `level` might be the definition's top. */
    const float level = hill.height - SURE * r_error;
    const bool sharp =
        peak.q < 4.9f || (survey->rival < level &&
                          is_firm(survey->totals, first, last, crossing, level, SURE * h_error));
    if (!complete && !clear)
        peak.flags = PEAK_UNCLEAR;
    else if (!sound || !sharp)
        peak.flags = PEAK_ROUGH;
    peaks[index] = peak;
}
