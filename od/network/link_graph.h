/* The stations of one bin and the measured links between them: the parts of reduce.c. */
#ifndef GEOTDOA_OD_NETWORK_LINK_GRAPH_H
#define GEOTDOA_OD_NETWORK_LINK_GRAPH_H

#include <stdbool.h>
#include <stddef.h>

#include "core/base/limits.h"
#include "od/network/reduce.h"

enum { NO_LINK = -1 };

struct link {
    int a, b;
    int twin; /* another link of the same pair, which disagrees with this one, or NO_LINK */
    enum baseline_fate fate;
    double tdoa_ns; /* arrival at a minus arrival at b */
    double variance_ns2;
    double weight; /* for link_graph_fit */
};

struct link_graph {
    int stations;
    size_t count;
    struct link *links;
    int pair[LIMIT_STATIONS][LIMIT_STATIONS]; /* a link of each pair, in both orders, or NO_LINK */
    double delay_ns[LIMIT_STATIONS];
};

/* Trees that span the graph with the most precise links. One that is not BASELINE_USED is taken
 * only where nothing else connects. */
struct link_forest {
    int order[LIMIT_STATIONS];  /* parents come before their children */
    int link[LIMIT_STATIONS];   /* to the parent; NO_LINK at a root */
    int parent[LIMIT_STATIONS]; /* a root is its own */
    int depth[LIMIT_STATIONS];
    int group[LIMIT_STATIONS]; /* one number for all that used links connect, itself a station */
};

static inline double link_residual_ns(const struct link_graph *graph, const struct link *link)
{
    return link->tdoa_ns - (graph->delay_ns[link->a] - graph->delay_ns[link->b]);
}

void link_graph_span(const struct link_graph *graph, struct link_forest *forest);
/* Sets the delays that the forest's links alone give. */
void link_graph_follow(struct link_graph *graph, const struct link_forest *forest);
/* Moves the delays to the weighted least-squares fit of the used links. */
void link_graph_fit(struct link_graph *graph);

#endif
