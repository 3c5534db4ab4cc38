#include "od/motion/stencil.h"

#include <string.h>

#include "core/geo/vec3.h"

/* Two states with their velocities, and the fewest knots that can show a kink between them. */
enum { CUBIC_KNOTS = 4, TELLING_KNOTS = 5 };

static const double tolerance_m = 1;
/* A table's first or last position is often of the neighbouring solution, metres off. */
static const double end_tolerance_m = 10;
/* Where two solutions were joined, or a long thrust begins, the two sides run side by side this far
 * apart at most, and the polynomial goes from one to the other. */
static const double largest_step_m = 25;

/* The divided difference over a run of knots: of the values, of a unit step within the interval,
 * and the most that noise gives. */
struct difference {
    double value_m[3], step, noise_m;
};

struct differences {
    struct difference over[STENCIL_KNOTS][STENCIL_KNOTS]; /* by first and last knot */
};

/* A run of knots that holds the interval. */
struct window {
    int first, last;
    double roughness_m, noise_m;
    double weight; /* the error that a kink can make, for each metre of roughness */
};

static void divide(const struct stencil *stencil, struct differences *table)
{
    for (int first = stencil->end - 1; first >= stencil->first; first--) {
        const struct knot *knot = &stencil->knots[first];
        struct difference *row = table->over[first];
        row[first] = (struct difference){.step = first >= STENCIL_SIDE, .noise_m = knot->noise_m};
        memcpy(row[first].value_m, knot->value_m, sizeof knot->value_m);
        for (int last = first + 1; last < stencil->end; last++) {
            double span = stencil->knots[last].x - knot->x;
            const struct difference *lower = &row[last - 1], *upper = &table->over[first + 1][last];
            if (span == 0) {
                row[last] = (struct difference){.noise_m = knot->noise_m};
                memcpy(row[last].value_m, knot->slope_m, sizeof knot->slope_m);
                continue;
            }
            vec3_subtract(upper->value_m, lower->value_m, row[last].value_m);
            vec3_scale(1 / span, row[last].value_m, row[last].value_m);
            row[last].step = (upper->step - lower->step) / span;
            row[last].noise_m = (upper->noise_m + lower->noise_m) / span;
        }
    }
}

static double step_m(const struct difference *difference)
{
    return vec3_norm(difference->value_m) / fabs(difference->step);
}

/* A kink at some place in the interval hides from one difference, but not from the next lower. */
static struct window window_of(const struct differences *table, int first, int last)
{
    const struct difference *whole = &table->over[first][last];
    bool has_left = first<STENCIL_SIDE - 1, has_right = last> STENCIL_SIDE;
    struct window window = {first, last, step_m(whole), whole->noise_m / fabs(whole->step),
                            has_left && has_right ? 3 : 1};
    if (last - first + 1 == CUBIC_KNOTS) {
        /* The cubic term is then the orbit's own, and the next is far smaller. */
        window.weight = 0.1;
        return window;
    }
    if (has_left)
        window.roughness_m = fmax(window.roughness_m, step_m(&table->over[first + 1][last]));
    if (has_right)
        window.roughness_m = fmax(window.roughness_m, step_m(&table->over[first][last - 1]));
    return window;
}

static double doubt_m(const struct window *window)
{
    return window->weight * (window->roughness_m + window->noise_m);
}

static void keep_better(struct window *best, const struct window *other)
{
    if (doubt_m(other) < doubt_m(best))
        *best = *other;
}

/* Each side, carried across the interval, misses the other's end. At a kink they miss in opposite
 * directions. */
static bool is_small_step(const struct differences *table, const struct window *left,
                          const struct window *right)
{
    if (fmax(left->roughness_m, right->roughness_m) > largest_step_m)
        return false;
    const struct difference *a = &table->over[left->first][left->last];
    const struct difference *b = &table->over[right->first][right->last];
    return vec3_dot(a->value_m, b->value_m) * a->step * b->step > 0;
}

void stencil_fit(const struct stencil *stencil, struct stencil_fit *fit)
{
    struct differences table = {0};
    divide(stencil, &table);
    const struct knot *knots = stencil->knots + stencil->first;
    bool two_states = stencil->end - stencil->first == CUBIC_KNOTS && knots[0].x == knots[1].x;
    int fewest = two_states ? CUBIC_KNOTS : TELLING_KNOTS;
    struct window best = {.last = -1, .roughness_m = INFINITY, .weight = 1};
    struct window left = best, right = best, across = best;
    for (int first = stencil->first; first < STENCIL_SIDE; first++)
        for (int last = stencil->end - 1; last >= STENCIL_SIDE && last - first + 1 >= fewest;
             last--) {
            struct window window = window_of(&table, first, last);
            keep_better(&best, &window);
            keep_better(last == STENCIL_SIDE        ? &left
                        : first == STENCIL_SIDE - 1 ? &right
                                                    : &across,
                        &window);
        }
    bool at_end = stencil->first == STENCIL_SIDE - 1 || stencil->end == STENCIL_SIDE + 1;
    fit->smooth =
        best.weight * (best.roughness_m - best.noise_m) <= (at_end ? end_tolerance_m : tolerance_m);
    if (!fit->smooth && is_small_step(&table, &left, &right)) {
        fit->smooth = true;
        best = across;
    }
    fit->roughness_m = best.roughness_m;
    fit->noise_m = best.noise_m;
    fit->count = best.last - best.first + 1;
    for (int i = 0; i < fit->count; i++) {
        fit->x[i] = stencil->knots[best.first + i].x;
        memcpy(fit->differences_m[i], table.over[best.first][best.first + i].value_m,
               sizeof fit->differences_m[i]);
    }
}

void stencil_fit_evaluate(const struct stencil_fit *fit, double x, double value_m[3],
                          double slope_m[3])
{
    for (int k = 0; k < 3; k++)
        value_m[k] = slope_m[k] = 0;
    for (int i = fit->count - 1; i >= 0; i--) {
        vec3_add_scaled(value_m, x - fit->x[i], slope_m, slope_m);
        vec3_add_scaled(fit->differences_m[i], x - fit->x[i], value_m, value_m);
    }
}
