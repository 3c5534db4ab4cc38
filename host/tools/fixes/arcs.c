#include "host/tools/fixes/arcs.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/base/size.h"
#include "od/motion/free_flight.h"

/* A TLE holds the multiples of this step exactly, and noon is one. */
enum { HOUR_S = 3600, NEAR_S = 3 * HOUR_S, EPOCH_STEP_S = 108 };

static size_t own_count(const struct fix_arc *arc)
{
    return arc->own_end - arc->own_first;
}

/* Such as the midnight that ends a day's table, or the first epoch of a day in GPS time. */
static bool is_sliver(struct fixes fixes, const struct fix_arc *arc)
{
    return fixes_length_s((struct fixes){fixes.all + arc->own_first, own_count(arc)}) < HOUR_S;
}

/* Joins `next` to `last`, the day before it, if one of them is a sliver beside the other. */
static bool join_sliver(struct fixes fixes, struct fix_arc *last, const struct fix_arc *next)
{
    bool early = is_sliver(fixes, last), late = is_sliver(fixes, next);
    if (!(early || late) || tai_difference_s(fixes.all[next->own_first].time,
                                             fixes.all[last->own_end - 1].time) > NEAR_S)
        return false;
    if (!late || (early && own_count(next) > own_count(last)))
        last->day = next->day;
    last->own_end = next->own_end;
    return true;
}

static struct utc rounded(struct utc time, double step_s, double (*towards)(double))
{
    return utc_add_s((struct utc){time.day, 0}, step_s * towards(time.second / step_s));
}

/* A burn needs fixes on both sides, so `auto` adds a sixth of a turn to each end of the day. */
static double margin_s(const struct fix *fix, int arc_days)
{
    return arc_days > 0 ? 0 : fmin(M_PI / 3 / free_flight_rate_rad_s(fix->state), 4 * HOUR_S);
}

static void set_reach(const struct earth *earth, struct fixes fixes, int arc_days,
                      struct fix_arc *arc)
{
    struct tai from = earth_tai(earth, (struct utc){arc->day - arc_days / 2, 0});
    struct tai to = earth_tai(earth, (struct utc){arc->day + arc_days / 2 + 1, 0});
    double late_s = fmax(0, tai_difference_s(fixes.all[0].time, from));
    double early_s = fmax(0, tai_difference_s(to, fixes.all[fixes.count - 1].time));
    /* A table that falls short of a midnight by only a step or so is not short. */
    arc->first = fixes_before(fixes, tai_add_s(from, early_s > HOUR_S ? -early_s : 0));
    arc->end = fixes_before(fixes, tai_add_s(to, late_s > HOUR_S ? late_s + 1e-3 : 0));
    double more_s = margin_s(&fixes.all[arc->own_first], arc_days);
    size_t wider_first = fixes_before(fixes, tai_add_s(from, -more_s));
    size_t wider_end = fixes_before(fixes, tai_add_s(to, more_s));
    arc->first = size_min(size_min(arc->first, wider_first), arc->own_first);
    arc->end = size_max(size_max(arc->end, wider_end), arc->own_end);

    struct utc first = earth_utc(earth, fixes.all[arc->first].time);
    struct utc last = earth_utc(earth, fixes.all[arc->end - 1].time);
    arc->span = (struct utc_span){rounded(first, HOUR_S, floor), rounded(last, HOUR_S, ceil)};
    arc->epoch = (struct utc){arc->day, UTC_DAY_S / 2.0};
    if (utc_compare(arc->epoch, first) < 0)
        arc->epoch = rounded(first, EPOCH_STEP_S, floor);
    else if (utc_compare(arc->epoch, last) > 0)
        arc->epoch = rounded(last, EPOCH_STEP_S, floor);
}

struct fix_arc *fix_arcs_make(const struct earth *earth, struct fixes fixes, int arc_days,
                              size_t *count, struct error *error)
{
    struct fix_arc *arcs = NULL;
    size_t capacity = 0;
    *count = 0;
    for (size_t first = 0; first < fixes.count;) {
        struct fix_arc arc = {.day = earth_utc(earth, fixes.all[first].time).day,
                              .own_first = first};
        first = arc.own_end = fixes_before(fixes, earth_tai(earth, (struct utc){arc.day + 1, 0}));
        if (*count > 0 && join_sliver(fixes, &arcs[*count - 1], &arc))
            continue;
        if (!ARRAY_RESERVE(arcs, capacity, *count + 1, error)) {
            free(arcs);
            return NULL;
        }
        arcs[(*count)++] = arc;
    }
    for (size_t i = 0; i < *count; i++)
        set_reach(earth, fixes, arc_days, &arcs[i]);
    return arcs;
}
