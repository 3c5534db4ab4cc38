/* The delays d minimise the sum over links of weight (tdoa - d_a + d_b)^2. The normal matrix is the
 * graph's Laplacian, which is singular by the constant that all stations share. */
#include "od/network/link_graph.h"

#include <math.h>

/* Above any variance that a link can have. */
static const double LAST_RESORT_NS2 = 1e100;
static const double FIT_TOLERANCE_NS = 1e-7;

static double link_cost(const struct link *link)
{
    return link->fate == BASELINE_USED ? link->variance_ns2 : LAST_RESORT_NS2;
}

static void attach(const struct link_graph *graph, struct link_forest *forest, int station)
{
    forest->group[station] = station;
    forest->depth[station] = 0;
    if (forest->link[station] == NO_LINK)
        return;
    int parent = forest->parent[station];
    forest->depth[station] = forest->depth[parent] + 1;
    if (graph->links[forest->link[station]].fate == BASELINE_USED)
        forest->group[station] = forest->group[parent];
}

/* Prim's algorithm. */
void link_graph_span(const struct link_graph *graph, struct link_forest *forest)
{
    double cost[LIMIT_STATIONS];
    int *order = forest->order;
    for (int i = 0; i < graph->stations; i++) {
        order[i] = forest->parent[i] = i;
        forest->link[i] = NO_LINK;
        cost[i] = INFINITY;
    }
    for (int done = 0; done < graph->stations; done++) {
        int nearest = done;
        for (int i = done + 1; i < graph->stations; i++)
            if (cost[order[i]] < cost[order[nearest]])
                nearest = i;
        int station = order[nearest];
        order[nearest] = order[done];
        order[done] = station;
        attach(graph, forest, station);

        for (int i = done + 1; i < graph->stations; i++) {
            int other = order[i];
            for (int at = graph->pair[station][other]; at != NO_LINK; at = graph->links[at].twin) {
                if (link_cost(&graph->links[at]) < cost[other]) {
                    cost[other] = link_cost(&graph->links[at]);
                    forest->link[other] = at;
                    forest->parent[other] = station;
                }
            }
        }
    }
}

void link_graph_follow(struct link_graph *graph, const struct link_forest *forest)
{
    for (int i = 0; i < graph->stations; i++) {
        int station = forest->order[i];
        if (forest->link[station] == NO_LINK) {
            graph->delay_ns[station] = 0;
            continue;
        }
        const struct link *link = &graph->links[forest->link[station]];
        graph->delay_ns[station] = graph->delay_ns[forest->parent[station]] +
                                   (link->a == station ? link->tdoa_ns : -link->tdoa_ns);
    }
}

/* product = N direction, for the normal matrix N. Returns direction . product. */
static double apply_normal_matrix(const struct link_graph *graph, const double *direction,
                                  double *product)
{
    double curvature = 0;
    for (int i = 0; i < graph->stations; i++)
        product[i] = 0;
    for (size_t i = 0; i < graph->count; i++) {
        const struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        double stretch = direction[link->a] - direction[link->b];
        product[link->a] += link->weight * stretch;
        product[link->b] -= link->weight * stretch;
        curvature += link->weight * stretch * stretch;
    }
    return curvature;
}

/* Conjugate gradients (Hestenes and Stiefel 1952) with the diagonal as preconditioner. A step
 * costs one pass over the links, and the more links there are the fewer steps it takes, where
 * factoring the normal matrix would cost the cube of the stations. */
void link_graph_fit(struct link_graph *graph)
{
    double pull[LIMIT_STATIONS] = {0}, stiffness[LIMIT_STATIONS] = {0};
    double direction[LIMIT_STATIONS] = {0}, move[LIMIT_STATIONS], product[LIMIT_STATIONS];
    for (size_t i = 0; i < graph->count; i++) {
        const struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        double force = link->weight * link_residual_ns(graph, link);
        pull[link->a] += force;
        pull[link->b] -= force;
        stiffness[link->a] += link->weight;
        stiffness[link->b] += link->weight;
    }

    const int stations = graph->stations;
    double last_energy = INFINITY, tolerance_ns = FIT_TOLERANCE_NS;
    for (int step = 0; step < 4 * stations; step++) {
        double energy = 0, largest_ns = 0;
        for (int i = 0; i < stations; i++) {
            move[i] = stiffness[i] > 0 ? pull[i] / stiffness[i] : 0;
            energy += move[i] * pull[i];
            largest_ns = fmax(largest_ns, fabs(move[i]));
        }
        if (largest_ns <= tolerance_ns)
            return;
        /* N is singular, so steps that chase rounding errors would run away. */
        tolerance_ns = fmax(tolerance_ns, 1e-9 * largest_ns);
        for (int i = 0; i < stations; i++)
            direction[i] = move[i] + energy / last_energy * direction[i];
        double curvature = apply_normal_matrix(graph, direction, product);
        if (!(curvature > 1e-12 * energy))
            return;
        for (int i = 0; i < stations; i++) {
            graph->delay_ns[i] += energy / curvature * direction[i];
            pull[i] -= energy / curvature * product[i];
        }
        last_energy = energy;
    }
}
