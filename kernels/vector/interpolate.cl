/* The correlation and its Hilbert transform between whole lags, from all SIZE whole lags.
 *
 * Zero-padding the spectrum is the same as this sum over the lags m, with u = t - m:
 *     rho(t) + i H(t) = sum r[m] c(u) (sin pi u + i (1 - cos pi u)),   c(u) = cot(pi u / SIZE) /
 * SIZE. With E and O the sums of r[m] c(u) over even and odd m, rho = (E - O) sin pi t and H = E +
 * O - (E - O) cos pi t. Since c falls only as 1 / u, no lag may be left out. But the far lags'
 * share is smooth in t, so it is summed once, with its slope, for all points near an anchor.
 *
 * A point is a lag times the interpolation. */
#define GROUP 32 /* lags that share a weight and its slope, far from the anchor */
#define GROUP_VECTORS (GROUP / LANES)
#define GROUPS (SIZE / GROUP)
#define GROUP_VARIANCE ((GROUP * GROUP - LANES * LANES) / 12) /* of one lane's lags in a group */
/* With 128 lags or more on each side, grouping costs about 1e-4 sd of the noise in H. */
#define NEAR_GROUPS 4
#define WIDE_GROUP (WIDTH < 256 ? GROUP : 4 * GROUP) /* as many of these away */
#define ANCHOR_REACH 3 /* lags; the far share is a straight line to 1e-4 of the lags' level */

struct tables {
    struct twiddles twiddles;
    vec cotangents[SIZE / LANES]; /* the mean of c over a lane of a group about u = -j */
    float2 phases[2 * 64];        /* cos and -sin of pi t, by point */
    int interpolation, shift;     /* and its logarithm */
};

/* The slope of c, over -pi. */
INLINE vec cotangent_fall(vec c)
{
    return c * c + 1.0f / ((float)SIZE * SIZE);
}

kernel void fill_tables(global uint *groups_run, global struct tables *tables, int interpolation)
{
    count_group(groups_run);
    tables->interpolation = interpolation;
    tables->shift = 31 - clz(interpolation);
    fill_twiddles(&tables->twiddles);
    for (int j = 0; j < SIZE; j += LANES) {
        ivec lag = j < SIZE / 2 ? j + LANE_NUMBERS : j + LANE_NUMBERS - SIZE;
        cvec z = phasor(convert_vec(lag) / (2 * SIZE));
        vec c = lag == 0 ? (vec)0 : z.re / (z.im * SIZE);
        tables->cotangents[j / LANES] =
            c + c * cotangent_fall(c) * (M_PI_F * M_PI_F * GROUP_VARIANCE);
    }
    for (int point = 0; point < 2 * interpolation; point++)
        tables->phases[point] = scalar_phasor((float)point / (2 * interpolation));
}

struct field {
    global const struct tables *tables;
    global const vec *lags;
    int anchor;
    float2 far, far_slope; /* E and O at the anchor, and their change over one lag */
};

INLINE global const vec *group_start(global const vec *lags, int group)
{
    return lags + time_vector(group * GROUP_VECTORS);
}

INLINE int wrapped_group(int group)
{
    return group < 0 ? group + GROUPS : group >= GROUPS ? group - GROUPS : group;
}

struct far_sums {
    vec sum, tilt, slope;
};

/* Adds the lags `from` to `to`, which may pass SIZE, in groups of `size`. */
INLINE void add_far(struct far_sums *far, const struct field *field, int from, int to, int size)
{
    const int vectors = size / LANES;
    global const float *weights =
        (global const float *)field->tables->cotangents + (size - LANES) / 2 - field->anchor;
    for (int lag = from; lag < to; lag += size) {
        global const vec *r = field->lags + time_vector((lag < SIZE ? lag : lag - SIZE) / LANES);
        vec total = r[vectors / 2] + r[vectors / 2 - 1],
            moment = r[vectors / 2] - r[vectors / 2 - 1];
        UNROLLED (int k = 0; k < vectors / 2 - 1; k++) {
            total += r[vectors - 1 - k] + r[k];
            moment += (vectors - 1 - 2 * k) * (r[vectors - 1 - k] - r[k]);
        }
        vec c = load_floats(weights + lag), fall = cotangent_fall(c);
        if (size > GROUP)
            c += c * fall * (M_PI_F * M_PI_F * (size * size - GROUP * GROUP) / 12);
        far->sum += total * c;
        far->tilt += moment * fall;
        far->slope += total * fall;
    }
}

static __attribute__((noinline)) void field_anchor(struct field *field, int anchor)
{
    struct far_sums far = {0, 0, 0};
    const int own = anchor / GROUP, wide = anchor / WIDE_GROUP;
    const int from = (wide + NEAR_GROUPS + 1) * WIDE_GROUP,
              to = (wide - NEAR_GROUPS) * WIDE_GROUP + SIZE;
    field->anchor = anchor;
    add_far(&far, field, (own + NEAR_GROUPS + 1) * GROUP, from, GROUP);
    add_far(&far, field, from, to, WIDE_GROUP);
    add_far(&far, field, to, (own - NEAR_GROUPS) * GROUP + SIZE, GROUP);
    field->far = parity_sums(far.sum + far.tilt * (M_PI_F * LANES / 2));
    field->far_slope = -M_PI_F * parity_sums(far.slope);
}

/* rho and H at a point. The anchor moves there if it is too far away. */
static __attribute__((noinline)) float2 field_at(struct field *field, int point)
{
    const int interpolation = field->tables->interpolation, whole = point >> field->tables->shift;
    const float fraction = (float)(point & (interpolation - 1)) / interpolation;
    if (whole < field->anchor - ANCHOR_REACH || whole > field->anchor + ANCHOR_REACH)
        field_anchor(field, whole);

    /* c(u) is 1 / (pi u) - pi u / (3 SIZE^2), to 3e-6 for the least SIZE. */
    const int first = field->anchor / GROUP - NEAR_GROUPS;
    vec u = convert_vec(whole - first * GROUP - LANE_NUMBERS) + fraction;
    vec over = 0, by = 0;
    for (int group = first; group <= first + 2 * NEAR_GROUPS; group++) {
        global const vec *r = group_start(field->lags, wrapped_group(group));
        vec group_over = 0, group_by = 0;
        UNROLLED (int k = 0; k < GROUP_VECTORS; k++) {
            vec distance = u - k * LANES;
            group_over += distance == 0 ? (vec)0 : r[k] / distance;
            group_by += r[k] * distance;
        }
        over += group_over;
        by += group_by;
        u -= GROUP;
    }
    float2 sums = parity_sums(M_1_PI_F * over - (M_PI_F / 3 / SIZE / SIZE) * by) + field->far +
                  (whole - field->anchor + fraction) * field->far_slope;

    float2 phase = field->tables->phases[point & (2 * interpolation - 1)];
    float rho = fraction == 0 ? time_value(field->lags, whole) : (sums.y - sums.x) * phase.y;
    return (float2)(rho, sums.x + sums.y - (sums.x - sums.y) * phase.x);
}

struct spot {
    int point;
    float value;
};

/* From a spot to the nearest maximum of sign x rho, within points 0 to `last`. The steps halve,
 * so that a fine grid costs few evaluations. */
static struct spot field_climb(struct field *field, struct spot spot, float sign, int last)
{
    for (int step = field->tables->interpolation / 2; step > 0; step /= 2) {
        const struct spot start = spot;
        for (int point = start.point - step; point <= start.point + step; point += 2 * step) {
            if (point < 0 || point > last)
                continue;
            float value = field_at(field, point).x;
            if (sign * value > sign * spot.value)
                spot = (struct spot){point, value};
        }
    }
    return spot;
}

struct crossing {
    bool found;
    int point;      /* the one before it */
    float fraction; /* of the way to the next */
    float slope;    /* of H, over one lag */
};

/* The zero crossing of H nearest `top`, within points 0 to `last`; of two as near, the earlier. */
static struct crossing field_crossing(struct field *field, int top, int last)
{
    struct crossing best = {false, 0, 0, 0};
    float best_distance = 0, inner[2];
    inner[0] = inner[1] = field_at(field, top).y;
    struct field sides[2] = {*field, *field};
    for (int ring = 1; !best.found && (top - ring >= 0 || top + ring <= last); ring++) {
        for (int side = 0; side < 2; side++) {
            int point = side ? top + ring : top - ring;
            if (point < 0 || point > last)
                continue;
            float outer = field_at(&sides[side], point).y;
            float distance = inner[side] / (inner[side] - outer);
            if ((outer < 0) != (inner[side] < 0) && (!best.found || distance < best_distance)) {
                best = (struct crossing){true, side ? point - 1 : point,
                                         side ? distance : 1 - distance,
                                         (outer - inner[side]) * field->tables->interpolation};
                best_distance = distance;
            }
            inner[side] = outer;
        }
    }
    return best;
}
