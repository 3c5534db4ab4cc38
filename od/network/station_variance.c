/* A link's variance is about v_a + v_b, those of its stations. This is the N-cornered hat of clock
 * comparisons (Gray and Allan, 1974), solved by multiplicative steps so that no v turns negative.
 */
#include "od/network/station_variance.h"

#include <math.h>

enum { SHARE_ROUNDS = 100 };
static const double SHARE_TOLERANCE = 0.002;
/* A link with more than this times its stations' variance says little about them: it was made
 * from few seconds, or has a fault of its own. */
static const double WEAK_RATIO = 2;
/* Sigmas are themselves noisy, and can suggest a perfect station where there is none. */
static const double LEAST_SHARE = 0.05;

static double lesser(double a, double b)
{
    return a < b ? a : b;
}

/* least[i] = the least, over station i's links, of their variance less the other end's `taken`. */
static void least_remainder(const struct link_graph *graph, const double *taken, double *least)
{
    for (int i = 0; i < LIMIT_STATIONS; i++)
        least[i] = INFINITY;
    for (size_t i = 0; i < graph->count; i++) {
        const struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        least[link->a] = lesser(least[link->a], link->variance_ns2 - taken[link->b]);
        least[link->b] = lesser(least[link->b], link->variance_ns2 - taken[link->a]);
    }
}

/* One step towards the most likely shares, for variances that are estimated with a relative
 * error. It multiplies, so they stay positive. Returns the largest relative change. */
static double improve_shares(const struct link_graph *graph, const double *best_link_ns2,
                             double *variance_ns2)
{
    double ratios[LIMIT_STATIONS] = {0}, weights[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < graph->count; i++) {
        const struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        double weight = 1 / (variance_ns2[link->a] + variance_ns2[link->b]);
        double ratio = link->variance_ns2 * weight;
        if (ratio > WEAK_RATIO) {
            double trust = WEAK_RATIO / ratio;
            weight *= trust * trust * trust;
        }
        ratios[link->a] += weight * ratio;
        ratios[link->b] += weight * ratio;
        weights[link->a] += weight;
        weights[link->b] += weight;
    }
    double change = 0;
    for (int i = 0; i < graph->stations; i++) {
        if (weights[i] == 0)
            continue;
        double next =
            fmax(variance_ns2[i] * ratios[i] / weights[i], LEAST_SHARE * best_link_ns2[i]);
        change = fmax(change, fabs(next / variance_ns2[i] - 1));
        variance_ns2[i] = next;
    }
    return change;
}

void station_variance_share(struct link_graph *graph, double *variance_ns2)
{
    /* The start decides what a tree leaves open: the two ends of the best link share it equally. */
    double half_ns2[LIMIT_STATIONS] = {0}, best_link_ns2[LIMIT_STATIONS];
    least_remainder(graph, half_ns2, best_link_ns2);
    for (int i = 0; i < graph->stations; i++)
        half_ns2[i] = best_link_ns2[i] / 2;
    least_remainder(graph, half_ns2, variance_ns2);
    for (int i = 0; i < LIMIT_STATIONS; i++)
        if (isinf(variance_ns2[i]))
            variance_ns2[i] = 0;

    for (int round = 0; round < SHARE_ROUNDS; round++)
        if (improve_shares(graph, best_link_ns2, variance_ns2) < SHARE_TOLERANCE)
            break;

    /* The stations' errors close, so only a link's own error counts for its weight. That is its
     * excess over them, and a part of the rest. */
    for (size_t i = 0; i < graph->count; i++) {
        struct link *link = &graph->links[i];
        double shared_ns2 = variance_ns2[link->a] + variance_ns2[link->b];
        link->weight = 1 / (link->variance_ns2 - 0.8 * lesser(link->variance_ns2, shared_ns2));
    }
}

/* The error of such a link moves all that hang on it together. Independent errors can cover that
 * only by being as many times larger as there are stations on the smaller side. */
static void add_weak_joins(const struct link_graph *graph, const struct link_forest *forest,
                           int group, double *variance_ns2)
{
    int below[LIMIT_STATIONS] = {0};
    for (int i = graph->stations - 1; i >= 0; i--) {
        int station = forest->order[i];
        if (forest->group[station] != group)
            continue;
        below[station]++;
        if (station != group)
            below[forest->parent[station]] += below[station];
    }

    double everywhere_ns2 = 0, inherited_ns2[LIMIT_STATIONS] = {0};
    for (int i = 0; i < graph->stations; i++) {
        int station = forest->order[i], parent = forest->parent[station];
        if (forest->group[station] != group || station == group)
            continue;
        inherited_ns2[station] = inherited_ns2[parent];
        double link_ns2 = graph->links[forest->link[station]].variance_ns2;
        double shared_ns2 = variance_ns2[station] + variance_ns2[parent];
        if (link_ns2 < 1.25 * shared_ns2)
            continue;
        int inside = below[station], outside = below[group] - inside;
        double part = inside == outside ? 0.5 : (double)(inside < outside);
        double inside_ns2 = part * inside * (link_ns2 - shared_ns2);
        double outside_ns2 = (1 - part) * outside * (link_ns2 - shared_ns2);
        everywhere_ns2 += outside_ns2;
        inherited_ns2[station] += inside_ns2 - outside_ns2;
    }
    for (int i = 0; i < graph->stations; i++)
        variance_ns2[i] += fmax(0, everywhere_ns2 + inherited_ns2[i]);
}

void station_variance_widen(const struct link_graph *graph, const struct link_forest *forest,
                            int group, double *variance_ns2)
{
    add_weak_joins(graph, forest, group, variance_ns2);

    double squares = 0, links = 0, stations = 0;
    for (int i = 0; i < graph->stations; i++)
        stations += forest->group[i] == group;
    for (size_t i = 0; i < graph->count; i++) {
        const struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        double residual_ns = link_residual_ns(graph, link);
        squares += residual_ns * residual_ns / link->variance_ns2;
        links++;
    }
    if (links < stations)
        return;
    /* A station holds half of a link's variance, and averages the own errors of its links. */
    double factor = squares / (links - stations + 1) * stations / links;
    for (int i = 0; i < graph->stations; i++)
        variance_ns2[i] *= fmax(1, factor);
}
