/* The elevation is sampled every minute. Each local maximum is refined by golden sections, and each
 * crossing of the mask by bisection. */
#include "od/point/passes.h"

#include <math.h>

#include "core/base/array.h"

/* No orbit's elevation has two tops within two such steps. */
static const double scan_step_s = 60, fineness_s = 1e-3;

struct search {
    struct observer *observer;
    double mask_deg;
    struct passes *passes;
    struct pass pass;
    bool under_way;
    struct error *error;
};

static bool look_between(const struct search *search, struct utc from, struct utc to, double part,
                         struct look *look)
{
    return observer_look(search->observer, utc_add_s(from, part * utc_difference_s(to, from)), look,
                         search->error);
}

static bool find_crossing(const struct search *search, struct look below, struct look above,
                          struct look *crossing)
{
    while (fabs(utc_difference_s(above.time, below.time)) > fineness_s) {
        struct look middle;
        if (!look_between(search, below.time, above.time, 0.5, &middle))
            return false;
        *(middle.elevation_deg >= search->mask_deg ? &above : &below) = middle;
    }
    *crossing = above;
    return true;
}

/* By golden sections. `top` comes in as the highest look so far, between the two times. */
static bool find_top(const struct search *search, struct utc from, struct utc to, struct look *top)
{
    while (utc_difference_s(to, from) > fineness_s) {
        bool later = utc_difference_s(to, top->time) > utc_difference_s(top->time, from);
        struct look trial;
        if (!look_between(search, top->time, later ? to : from, 0.382, &trial))
            return false;
        if (trial.elevation_deg > top->elevation_deg) {
            *(later ? &from : &to) = top->time;
            *top = trial;
        } else {
            *(later ? &to : &from) = trial.time;
        }
    }
    return true;
}

/* `before` and `after` are `here` itself at the ends of the span. */
static bool take_sample(struct search *search, struct look before, struct look here,
                        struct look after)
{
    struct pass *pass = &search->pass;
    struct look top = here;
    if (here.elevation_deg >= fmax(before.elevation_deg, after.elevation_deg) &&
        !find_top(search, before.time, after.time, &top))
        return false;
    if (top.elevation_deg < search->mask_deg)
        return true;
    if (!search->under_way) {
        *pass = (struct pass){here, top, here, before.elevation_deg < search->mask_deg, false};
        if (pass->rises && !find_crossing(search, before, top, &pass->rise))
            return false;
    }
    if (top.elevation_deg > pass->top.elevation_deg)
        pass->top = top;
    pass->set = here;
    pass->sets = after.elevation_deg < search->mask_deg;
    search->under_way = !pass->sets && utc_compare(after.time, here.time) > 0;
    if (search->under_way)
        return true;
    struct passes *passes = search->passes;
    if ((pass->sets && !find_crossing(search, after, top, &pass->set)) ||
        !ARRAY_RESERVE(passes->all, passes->capacity, passes->count + 1, search->error))
        return false;
    passes->all[passes->count++] = *pass;
    return true;
}

bool passes_find(struct observer *observer, struct utc_span span, double mask_deg,
                 struct passes *passes, struct error *error)
{
    *passes = (struct passes){0};
    struct search search = {
        .observer = observer, .mask_deg = mask_deg, .passes = passes, .error = error};
    struct look here;
    if (!observer_look(observer, span.from, &here, error))
        return false;
    for (struct look before = here;;) {
        struct utc next = utc_add_s(here.time, scan_step_s);
        struct look after;
        if (!observer_look(observer, utc_compare(next, span.to) < 0 ? next : span.to, &after,
                           error) ||
            !take_sample(&search, before, here, after))
            return false;
        if (utc_compare(here.time, span.to) >= 0)
            return true;
        before = here;
        here = after;
    }
}
