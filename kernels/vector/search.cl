/* The full search, from samples to peaks, in one kernel.
 *
 * A task is the pairs of up to SLOTS stations in one second. A work-item takes tasks until none is
 * left, and keeps a task's spectra in sheets of its own, so that they stay in its core's cache:
 * SLOTS for whole frames, then one for the window, one for the lags and a spare.
 *
 * `period` is the length of the definition's transform. SIZE is that, or a multiple for a frame
 * too short for a sheet, or 5/8 of it. */

/* The twin of struct vector_step on the host. */
struct step {
    struct source sources[2]; /* the whole frame and the window; `place` is the sheet */
    uint fresh;               /* bit i: sources[i] is not in its sheet yet */
    uint pair;
};

/* The largest of the mean power in the bins nearest an edge, that over a wider band, and one bin's
 * by itself. Of two signals with a tone in that bin, the last gives the mean of their products. */
static float edge_power(global const vec *sheet, int vector)
{
    vec power = 0;
    float weights = 0, tone = 0;
    UNROLLED (int row = 0; row < ROWS; row++) {
        const cvec bins = load_bins(sheet + 2 * row * PLANE, vector);
        const vec own = bins.re * bins.re + bins.im * bins.im;
        power += own * (1.0f / (1 + row));
        weights += 1.0f / (1 + row);
        if (row < 4)
            tone = LARGER(tone, own.s0 * (row < 2 ? 1 : 0.6f));
    }
    return LARGER(LARGER(power.s0, lane_sum(power) / LANES) / weights, 0.6f * tone);
}

/* The standard error [samples] that a SIZE below the period adds to a lag. Lags outside the range
 * wrap differently, and reach H through its 1 / u tails. That is noise from the band's two edges,
 * whose powers are given, and it grows as the logarithm as the peak nears an end of the range. */
static float wrap_error(int count, int window, float2 edge_powers, int lag, float slope)
{
    float2 room = 400 / (float2)(lag + SIZE - count + 1, SIZE - window - lag + 1);
    /* The fourth root stands in for the logarithm, and is above it. */
    float2 reach = 2 * sqrt(sqrt(1 + room * room)) - 1.9f;
    float power = (edge_powers.x + edge_powers.y) / count / window;
    return sqrt((reach.x + reach.y) * power) * (SIZE / 2 / M_PI_F) / fabs(slope);
}

static struct peak measure(global const struct tables *tables, const struct step *step, int period,
                           global vec *sheets, float2 edge_powers)
{
    const struct peak none = {0, 0, 0, 0, PEAK_NONE, 0};
    global vec *x = sheets + step->sources[0].place * SHEET, *y = sheets + SLOTS * SHEET;
    global vec *lags = y + SHEET, *spare = lags + SHEET;
    const int window = step->sources[1].count, count = step->sources[0].count - window + 1;
    const int interpolation = tables->interpolation, shift = tables->shift;
    const int last = (count - 1) * interpolation;

    transform_correlate(&tables->twiddles, x, y, lags);
    struct survey survey = survey_whole_lags(lags, count, interpolation);
    /* Infinity or NaN, from samples that single precision cannot hold. */
    if (!(survey.squares < MAXFLOAT))
        return none;
    struct field field = {tables, lags, 0, 0, 0};
    field_anchor(&field, survey.top.point >> shift);
    bool beats = interpolation > 1 &&
                 (beat_variance(x, y, count) > 0.012f * survey_variance(&survey, count) ||
                  alternates(lags, count, field.anchor));
    /* Between whole lags such a tone also shows how the transform wraps. */
    if (beats && SIZE < period)
        return (struct peak){0, 0, 0, 0, PEAK_ROUGH, 0};
    const bool tied = interpolation > 1 && (beats || !survey_quickly(&survey, &field, count)) &&
                      survey_every_phase(&survey, &tables->twiddles, x, y, lags, count, spare);

    float q = survey_q(&survey, last + 1);
    struct crossing crossing = field_crossing(&field, survey.top.point, last);
    if (q < 0 || !crossing.found)
        return none;
    struct peak peak = {
        crossing.point >> shift,
        ((crossing.point & (interpolation - 1)) + crossing.fraction) / interpolation,
        q,
        survey.top.value * (2.0f / SIZE) / window,
        0,
        (survey.top.point + interpolation / 2) >> shift,
    };
    /* The lag is promised to 0.005 sample from Q = 5; this keeps that at seven standard errors. */
    if (SIZE < period && q > 4.9f &&
        (tied || !(wrap_error(step->sources[0].count, window, edge_powers, peak.whole,
                              crossing.slope) < 0.0007f)))
        peak.flags = PEAK_ROUGH;
    return peak;
}

/* Task t is steps task_starts[t + 1] up to task_starts[t + 2]; task_starts[0] counts those taken.
 */
kernel void search(global uint *groups_run, global const struct tables *tables,
                   global const char *samples, int period, global const struct step *steps,
                   global uint *task_starts, uint task_count, global vec *scratch,
                   global struct peak *peaks)
{
    count_group(groups_run);
    global vec *sheets = scratch + get_global_id(0) * (SLOTS + 3) * SHEET;
    float2 edge_powers[SLOTS + 1];
    for (uint task; (task = atomic_inc(task_starts)) < task_count;) {
        for (uint s = task_starts[task + 1]; s < task_starts[task + 2]; s++) {
            const struct step step = steps[s];
            for (int i = 0; i < 2; i++) {
                if (!(step.fresh >> i & 1))
                    continue;
                const struct source source = step.sources[i];
                global vec *sheet = sheets + source.place * SHEET;
                transform_source(&tables->twiddles, samples, source, 0,
                                 i == 0 ? SMALLER(period, SIZE) : SIZE, sheet,
                                 sheets + (SLOTS + 1) * SHEET);
                edge_powers[source.place] =
                    (float2)(edge_power(sheet, 0), edge_power(sheet, LANES / 2));
            }
            peaks[step.pair] = measure(tables, &step, period, sheets,
                                       edge_powers[step.sources[0].place] * edge_powers[SLOTS]);
        }
    }
}
