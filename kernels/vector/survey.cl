/* The sums and extremes of the interpolated correlation over the lag range, which give Q.
 *
 * The plain way is an inverse transform for each phase of the interpolation. Usually the whole
 * lags alone are enough: a band-limited signal has the same mean and power between its samples
 * as on them, and one clear peak can be climbed. survey_quickly checks that this holds. */

/* Sums are of the values less `origin`, so that a large mean costs no precision. */
struct survey {
    int interpolation;
    float origin, sum, squares;
    struct spot top, bottom;
};

/* Vector k of a group that may run past the `count` lags; those past it read as `filler`. */
INLINE vec lags_within(global const vec *group, int k, int count, float filler)
{
    return k * LANES + LANE_NUMBERS < count ? group[k] : (vec)filler;
}

/* Each lane's extremes, and the groups that they were first seen in. */
struct tally {
    vec sum, squares, top, bottom, top_group, bottom_group;
};

INLINE void tally_group(struct tally *tally, const vec *r, float origin, int group)
{
    vec top = r[0], bottom = r[0], sum = r[0] - origin, squares = sum * sum;
    UNROLLED (int k = 1; k < GROUP_VECTORS; k++) {
        vec centred = r[k] - origin;
        top = LARGER(top, r[k]);
        bottom = SMALLER(bottom, r[k]);
        sum += centred;
        squares += centred * centred;
    }
    tally->sum += sum;
    tally->squares += squares;
    tally->top_group = top > tally->top ? (vec)group : tally->top_group;
    tally->bottom_group = bottom < tally->bottom ? (vec)group : tally->bottom_group;
    tally->top = LARGER(top, tally->top);
    tally->bottom = SMALLER(bottom, tally->bottom);
}

/* The first lag that holds `value`, given each lane's extreme and its group. */
INLINE int first_lag_of(global const vec *lags, float value, vec extremes, vec groups)
{
    int group = -lane_largest(extremes == value ? -groups : (vec)(1 - GROUPS));
    global const vec *r = group_start(lags, group);
    vec minus_place = 1 - GROUP;
    UNROLLED (int k = GROUP_VECTORS - 1; k >= 0; k--)
        minus_place = r[k] == value ? convert_vec(-k * LANES - LANE_NUMBERS) : minus_place;
    return group * GROUP - (int)lane_largest(minus_place);
}

/* Adds lags 0 to count - 1, which stand `phase` points after the whole lags. */
static __attribute__((noinline)) void survey_add(struct survey *survey, global const vec *lags,
                                                 int count, int phase)
{
    const float origin = survey->origin;
    struct tally tally = {0, 0, origin, origin, 0, 0};
    vec r[GROUP_VECTORS];
    int group = 0;
    for (; group < count / GROUP; group++) {
        UNROLLED (int k = 0; k < GROUP_VECTORS; k++)
            r[k] = group_start(lags, group)[k];
        tally_group(&tally, r, origin, group);
    }
    UNROLLED (int k = 0; k < GROUP_VECTORS; k++)
        r[k] = lags_within(group_start(lags, group), k, count % GROUP, origin);
    tally_group(&tally, r, origin, group);

    survey->sum += lane_sum(tally.sum);
    survey->squares += lane_sum(tally.squares);
    float top = lane_largest(tally.top), bottom = -lane_largest(-tally.bottom);
    if (top > survey->top.value) {
        int lag = first_lag_of(lags, top, tally.top, tally.top_group);
        survey->top = (struct spot){lag * survey->interpolation + phase, top};
    }
    if (bottom < survey->bottom.value) {
        int lag = first_lag_of(lags, bottom, tally.bottom, tally.bottom_group);
        survey->bottom = (struct spot){lag * survey->interpolation + phase, bottom};
    }
}

INLINE struct survey survey_whole_lags(global const vec *lags, int count, int interpolation)
{
    float first = time_value(lags, 0);
    struct survey survey = {interpolation, first, 0, 0, {0, first}, {0, first}};
    survey_add(&survey, lags, count, 0);
    return survey;
}

/* Whether the lags above `level` are one hill, with its summit at lag `top`. */
static bool is_one_hill(global const vec *lags, int count, int top, float level)
{
    ivec above = 0;
    int group = 0;
    for (; group < count / GROUP; group++) {
        UNROLLED (int k = 0; k < GROUP_VECTORS; k++)
            above -= group_start(lags, group)[k] > level;
    }
    UNROLLED (int k = 0; k < GROUP_VECTORS; k++)
        above -= lags_within(group_start(lags, group), k, count % GROUP, level) > level;

    int on_hill = 1;
    for (int way = -1; way <= 1; way += 2) {
        for (int lag = top + way; lag >= 0 && lag < count; lag += way, on_hill++) {
            float value = time_value(lags, lag);
            if (!(value > level && value <= time_value(lags, lag - way)))
                break;
        }
    }
    return on_hill == lane_sum(convert_vec(above));
}

/* A bound on how far the variance between whole lags differs from that on them through tones near
 * the Nyquist frequency, which beat with the sampling. The range evens out all but `knee` bins of a
 * tone's distance from it, and a tone is up to twice as strong in the range as over all lags. */
static float beat_variance(global const vec *x, global const vec *y, int count)
{
    const float knee = SIZE / (2 * M_PI_F * count);
    float bound = 0;
    UNROLLED (int block = 0; block < SMALLER(2, BLOCKS); block++) {
        /* The block whose frequency is `block`, and the one as far from the other end. */
        int up = block * (BLOCKS / TOP_RADIX), down = BLOCKS - 1 - up;
        int above = (up * LANES + LANES / 2) * LANES,
            below = (down * LANES + LANES / 2) * LANES - 1;
        UNROLLED (int row = 0; row < ROWS; row++) {
            const float near = HEIGHT * block + row, far = HEIGHT * (block + 1) - row;
            bound += bin_power(x, row, above) * bin_power(y, row, above) *
                         (near > 0 ? SMALLER(1, knee * (1 / near)) : 1) +
                     bin_power(x, row, below) * bin_power(y, row, below) * (knee * (1 / far));
        }
    }
    return bound;
}

/* Below this many lags, what leaks past the ends of the range could move Q by over 0.2%. */
#define QUICK_LAGS 1024

/* Whether some lags away from the top mostly alternate in sign. Further from the Nyquist frequency
 * than beat_variance looks, only a tone that holds a third of the variance can matter. */
static bool alternates(global const vec *lags, int count, int top)
{
    if (count < QUICK_LAGS)
        return false;
    global const float *r = (global const float *)group_start(lags, top < 256 ? 512 / GROUP : 0);
    vec squares = 0, neighbours = 0;
    UNROLLED (int n = 0; n < 112; n += LANES) {
        squares += load_floats(r + n) * load_floats(r + n);
        neighbours += load_floats(r + n) * load_floats(r + n + 1);
    }
    return lane_sum(3 * neighbours + squares) < 0;
}

INLINE float survey_variance(const struct survey *survey, int count)
{
    return (survey->squares - survey->sum * survey->sum / count) / count;
}

/* Turns a survey of the whole lags into one of all points, if that is safe to 0.5% of Q. The
 * field is anchored at the highest of those lags, and no tone beats. */
static bool survey_quickly(struct survey *survey, struct field *field, int count)
{
    const int interpolation = survey->interpolation, last = (count - 1) * interpolation;
    const float base = survey->origin + survey->sum / count;
    const float variance = survey_variance(survey, count);
    /* A trough's side lobes may top everything else, and yet lie between the whole lags. */
    if (count < QUICK_LAGS || base - survey->bottom.value > survey->top.value - base)
        return false;
    /* The trapezium rule below is poor where the range ends on a peak's flank. */
    if (SMALLER(field->anchor, count - 1 - field->anchor) < 16)
        return false;
    /* A peak of a signal that fills the band is 0.64 of its height half a lag away, so any rival
     * that could be higher shows above half of this one's. */
    struct spot top = field_climb(field, survey->top, 1, last);
    if (!is_one_hill(field->lags, count, field->anchor, (top.value + base) / 2))
        return false;

    /* The trapezium rule, on the fine grid. */
    float end = time_value(field->lags, count - 1) - survey->origin;
    survey->sum += (interpolation - 1) * (survey->sum - end / 2);
    survey->squares += (interpolation - 1) * (survey->squares - end * end / 2);
    survey->top = top;

    /* The least value only matters as a share of the squares. A sharp peak's side lobes, a quarter
     * of its height, can hide between the whole lags beside it. */
    const float matters = 0.005f * variance * last, lobe = (top.value - base) / 4;
    for (int i = 0; i < 4 && lobe * lobe > 2 * matters; i++) {
        int halves = 2 * field->anchor + (i < 2 ? 2 * i - 5 : 2 * i - 1);
        int point = clamp(halves * interpolation / 2, 0, last);
        float value = field_at(field, point).x;
        if (value < survey->bottom.value)
            survey->bottom = (struct spot){point, value};
    }
    float depth = base - survey->bottom.value;
    if (depth * depth > matters) {
        struct field there = *field;
        survey->bottom = field_climb(&there, survey->bottom, -1, last);
    }
    return true;
}

/* Adds the points between whole lags, exactly. `spare` is a sheet to work in. Returns whether a
 * second peak comes within 1% of the top, so that a shortened transform might swap the two. */
static bool survey_every_phase(struct survey *survey, global const struct twiddles *twiddles,
                               global const vec *x, global const vec *y, global const vec *lags,
                               int count, global vec *spare)
{
    const int interpolation = survey->interpolation;
    struct spot best = survey->top;
    float rival = -INFINITY;
    for (int phase = 0; phase < interpolation; phase++) {
        if (phase > 0) {
            transform_delay(y, (float)phase / interpolation, spare);
            transform_correlate(twiddles, x, spare, spare);
            survey->top = (struct spot){0, survey->origin};
            survey_add(survey, spare, count - 1, phase);
        }
        const struct spot own = survey->top;
        if (!is_one_hill(phase ? spare : lags, count - (phase > 0), own.point / interpolation,
                         0.99f * own.value))
            rival = LARGER(rival, own.value);
        if (own.point > best.point + interpolation || own.point < best.point - interpolation)
            rival = LARGER(rival, SMALLER(own.value, best.value));
        best = own.value > best.value ? own : best;
    }
    survey->top = best;
    return rival > 0.99f * best.value;
}

/* Q, or -1 if the values do not vary. */
static float survey_q(const struct survey *survey, int points)
{
    float top = survey->top.value - survey->origin, bottom = survey->bottom.value - survey->origin;
    float rest = points - 2, mean = (survey->sum - top - bottom) / rest;
    float squares = survey->squares - top * top - bottom * bottom - rest * mean * mean;
    return squares > 0 && rest > 1 ? (top - mean) / (1.618f * sqrt(squares / (rest - 1))) : -1;
}
