#include "od/network/reduce.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "od/network/closure.h"
#include "od/network/station_variance.h"

/* Keeps squares and their ratios well within a double's range. */
static const double LEAST_SIGMA_NS = 1e-6;

struct reducer {
    size_t most_stations;
    struct link_graph graph;
    size_t link_capacity;
    int *link_of; /* each baseline's */
    size_t baseline_capacity;
    int number[LIMIT_STATIONS]; /* the caller's, of each station of the graph */
    int station[LIMIT_STATIONS];
    double delay_ns[LIMIT_STATIONS], variance_ns2[LIMIT_STATIONS];
};

struct reducer *reducer_create(size_t stations, struct error *error)
{
    struct reducer *reducer = array_create(1, sizeof *reducer, error);
    if (reducer)
        reducer->most_stations = stations;
    return reducer;
}

void reducer_destroy(struct reducer **reducer)
{
    if (!*reducer)
        return;
    free((*reducer)->graph.links);
    free((*reducer)->link_of);
    free(*reducer);
    *reducer = NULL;
}

static bool is_valid(const struct baseline_delay *baseline)
{
    return baseline->station >= 0 && baseline->station < LIMIT_STATIONS &&
           baseline->reference >= 0 && baseline->reference < LIMIT_STATIONS &&
           baseline->station != baseline->reference && baseline->sigma_ns > 0 &&
           baseline->sigma_ns <= BASELINE_LIMIT_NS && fabs(baseline->tdoa_ns) <= BASELINE_LIMIT_NS;
}

/* Starts a graph of the stations that the baselines name; `place` is each one's index in it. */
static bool list_stations(struct reducer *reducer, const struct baseline_delay *baselines,
                          size_t count, int *place, struct error *error)
{
    bool named[LIMIT_STATIONS] = {0};
    for (size_t i = 0; i < count; i++) {
        const struct baseline_delay *baseline = &baselines[i];
        if (!is_valid(baseline))
            return FAIL(error,
                        "the baseline of stations %d and %d, %g ns with sigma %g ns, needs two "
                        "different stations, a finite delay and a sigma above 0",
                        baseline->station, baseline->reference, baseline->tdoa_ns,
                        baseline->sigma_ns);
        named[baseline->station] = named[baseline->reference] = true;
    }
    struct link_graph *graph = &reducer->graph;
    graph->stations = 0;
    graph->count = 0;
    for (int number = 0; number < LIMIT_STATIONS; number++) {
        place[number] = graph->stations;
        if (named[number])
            reducer->number[graph->stations++] = number;
    }
    if ((size_t)graph->stations > reducer->most_stations)
        return FAIL(error, "a bin has %d stations, but there is room for %zu", graph->stations,
                    reducer->most_stations);
    return true;
}

/* Baselines to one reference, whose own error they give, are each station's delay already. */
static bool take_star(struct reducer *reducer, const struct baseline_delay *baselines, size_t count,
                      const int *place)
{
    if (count == 0 || count + 1 != (size_t)reducer->graph.stations)
        return false;
    const struct baseline_delay *first = baselines;
    double shared_ns2 = first->reference_sigma_ns * first->reference_sigma_ns;
    reducer->delay_ns[place[first->reference]] = 0;
    reducer->variance_ns2[place[first->reference]] = shared_ns2;
    for (const struct baseline_delay *one = baselines; one < baselines + count; one++) {
        if (one->reference != first->reference ||
            one->reference_sigma_ns != first->reference_sigma_ns ||
            !(one->reference_sigma_ns >= LEAST_SIGMA_NS && one->reference_sigma_ns < one->sigma_ns))
            return false;
        reducer->delay_ns[place[one->station]] = one->tdoa_ns;
        reducer->variance_ns2[place[one->station]] = one->sigma_ns * one->sigma_ns - shared_ns2;
    }
    for (size_t i = count + 1; i-- > 0;) {
        reducer->station[i] = reducer->number[i];
        reducer->delay_ns[i] -= reducer->delay_ns[0];
    }
    return true;
}

/* Returns the link's index. A pair that comes again has the same clocks behind it, so it is no
 * second witness, and no more precise than the better of the two. */
static int add_link(struct link_graph *graph, struct link link)
{
    for (int at = graph->pair[link.a][link.b]; at != NO_LINK; at = graph->links[at].twin) {
        struct link *known = &graph->links[at];
        double step_ns = (known->a == link.a ? link.tdoa_ns : -link.tdoa_ns) - known->tdoa_ns;
        double both_ns2 = known->variance_ns2 + link.variance_ns2;
        if (closure_agrees(step_ns, both_ns2)) {
            known->tdoa_ns += step_ns * known->variance_ns2 / both_ns2;
            known->variance_ns2 = fmin(known->variance_ns2, link.variance_ns2);
            return at;
        }
    }
    int at = (int)graph->count++;
    link.twin = graph->pair[link.a][link.b];
    graph->links[at] = link;
    graph->pair[link.a][link.b] = graph->pair[link.b][link.a] = at;
    return at;
}

/* Returns the group with the most stations, or among equals the best measured, and detaches the
 * links of the others. */
static int keep_largest_group(struct link_graph *graph, const struct link_forest *forest)
{
    int size[LIMIT_STATIONS] = {0};
    double weight[LIMIT_STATIONS] = {0};
    for (int i = 0; i < graph->stations; i++)
        size[forest->group[i]]++;
    for (size_t i = 0; i < graph->count; i++)
        if (graph->links[i].fate == BASELINE_USED)
            weight[forest->group[graph->links[i].a]] += 1 / graph->links[i].variance_ns2;
    int best = 0;
    for (int i = 1; i < graph->stations; i++)
        if (size[i] > size[best] || (size[i] == size[best] && weight[i] > weight[best]))
            best = i;
    for (size_t i = 0; i < graph->count; i++)
        if (graph->links[i].fate == BASELINE_USED && forest->group[graph->links[i].a] != best)
            graph->links[i].fate = BASELINE_DETACHED;
    return best;
}

/* Returns the number of stations that have a delay. */
static size_t solve(struct reducer *reducer)
{
    struct link_graph *graph = &reducer->graph;
    struct link_forest forest;
    link_graph_span(graph, &forest);
    link_graph_follow(graph, &forest);
    if (closure_mark_open(graph))
        link_graph_span(graph, &forest);
    link_graph_follow(graph, &forest);
    int group = keep_largest_group(graph, &forest);

    double variance_ns2[LIMIT_STATIONS];
    station_variance_share(graph, variance_ns2);
    link_graph_fit(graph);
    station_variance_widen(graph, &forest, group, variance_ns2);

    size_t count = 0;
    double first_ns = 0;
    for (int i = 0; i < graph->stations; i++) {
        if (forest.group[i] != group)
            continue;
        if (count == 0)
            first_ns = graph->delay_ns[i];
        reducer->station[count] = reducer->number[i];
        reducer->delay_ns[count] = graph->delay_ns[i] - first_ns;
        reducer->variance_ns2[count++] = variance_ns2[i];
    }
    return count < 2 ? 0 : count;
}

bool reduce_bin(struct reducer *reducer, const struct baseline_delay *baselines, size_t count,
                struct station_delays *delays, enum baseline_fate *fates, struct error *error)
{
    struct link_graph *graph = &reducer->graph;
    int place[LIMIT_STATIONS];
    if (count > INT_MAX)
        return FAIL(error, "a bin has %zu baselines, which is too many", count);
    if (!list_stations(reducer, baselines, count, place, error) ||
        !ARRAY_RESERVE(graph->links, reducer->link_capacity, count, error) ||
        !ARRAY_RESERVE(reducer->link_of, reducer->baseline_capacity, count, error))
        return false;
    *delays = (struct station_delays){count + 1, reducer->station, reducer->delay_ns,
                                      reducer->variance_ns2};
    if (take_star(reducer, baselines, count, place)) {
        for (size_t i = 0; i < count; i++)
            fates[i] = BASELINE_USED;
        return true;
    }
    for (int a = 0; a < graph->stations; a++)
        for (int b = 0; b < graph->stations; b++)
            graph->pair[a][b] = NO_LINK;
    for (size_t i = 0; i < count; i++) {
        const struct baseline_delay *baseline = &baselines[i];
        double sigma_ns = baseline->sigma_ns > LEAST_SIGMA_NS ? baseline->sigma_ns : LEAST_SIGMA_NS;
        reducer->link_of[i] = add_link(graph, (struct link){.a = place[baseline->station],
                                                            .b = place[baseline->reference],
                                                            .fate = BASELINE_USED,
                                                            .tdoa_ns = baseline->tdoa_ns,
                                                            .variance_ns2 = sigma_ns * sigma_ns});
    }
    delays->count = count > 0 ? solve(reducer) : 0;
    for (size_t i = 0; i < count; i++)
        fates[i] = graph->links[reducer->link_of[i]].fate;
    return true;
}
