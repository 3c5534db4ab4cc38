/* Round any loop of stations the TDOA must add up to 0, which is called closing. A link is open if
 * its residual against the fitted delays is over 4.5 sigmas. The delays come from iteratively
 * reweighted least squares (Holland and Welsch, 1977), and then from a vote of each station's
 * links. */
#include "od/network/closure.h"

#include <math.h>
#include <string.h>

/* The tests take each baseline's error as all its own, which is the most that it can misclose. */
static const double LIMIT_SIGMAS = 4.5;
/* Peak interpolation and unequal pass bands leave an error that averaging does not shrink. */
static const double FLOOR_NS2 = 0.5 * 0.5;

enum { ABSOLUTE_ROUNDS = 6, ROBUST_ROUNDS = 30, VOTE_ROUNDS = 3 };

bool closure_agrees(double difference_ns, double variance_ns2)
{
    return difference_ns * difference_ns <=
           LIMIT_SIGMAS * LIMIT_SIGMAS * (variance_ns2 + FLOOR_NS2);
}

static double closure_variance_ns2(const struct link *link)
{
    return link->variance_ns2 + FLOOR_NS2;
}

/* Gives the links their plain weights, and sums those of each station's used links. */
static void weigh(struct link_graph *graph, double *station_weight)
{
    memset(station_weight, 0, LIMIT_STATIONS * sizeof *station_weight);
    for (size_t i = 0; i < graph->count; i++) {
        struct link *link = &graph->links[i];
        link->weight = 1 / closure_variance_ns2(link);
        if (link->fate == BASELINE_USED) {
            station_weight[link->a] += link->weight;
            station_weight[link->b] += link->weight;
        }
    }
}

/* Fits the used links, and returns the one that is furthest beyond the limit, or NULL. A link
 * draws the fit towards itself, the more so the less else holds its two stations. */
static struct link *worst_link(struct link_graph *graph)
{
    double station_weight[LIMIT_STATIONS];
    weigh(graph, station_weight);
    link_graph_fit(graph);

    struct link *worst = NULL;
    double worst_score = LIMIT_SIGMAS * LIMIT_SIGMAS;
    for (size_t i = 0; i < graph->count; i++) {
        struct link *link = &graph->links[i];
        if (link->fate != BASELINE_USED)
            continue;
        double rest_a = station_weight[link->a] / link->weight - 1;
        double rest_b = station_weight[link->b] / link->weight - 1;
        if (rest_a < 1e-6 || rest_b < 1e-6)
            continue;
        double residual_ns = link_residual_ns(graph, link);
        double score = residual_ns * residual_ns * link->weight * (1 + 1 / rest_a + 1 / rest_b);
        if (score > worst_score) {
            worst_score = score;
            worst = link;
        }
    }
    return worst;
}

/* Reweighted least squares: towards the least absolute residuals, which has one minimum, and from
 * there with Cauchy's weights, which let go of wrong links. It starts with equal weights, since a
 * false peak can have the smallest sigma of all. */
static void fit_robustly(struct link_graph *graph)
{
    for (size_t i = 0; i < graph->count; i++)
        graph->links[i].weight = 1;
    link_graph_fit(graph);
    for (int round = 0; round < ROBUST_ROUNDS; round++) {
        bool settled = true;
        for (size_t i = 0; i < graph->count; i++) {
            struct link *link = &graph->links[i];
            double residual_ns = link_residual_ns(graph, link);
            double weight = 1 / (4 * closure_variance_ns2(link) + residual_ns * residual_ns);
            if (round < ABSOLUTE_ROUNDS)
                weight = sqrt(weight);
            settled = settled && fabs(weight - link->weight) < 0.05 * weight;
            link->weight = weight;
        }
        if (settled && round >= ABSOLUTE_ROUNDS)
            return;
        if (!settled)
            link_graph_fit(graph);
    }
}

static void mark_by_residual(struct link_graph *graph)
{
    double station_weight[LIMIT_STATIONS];
    weigh(graph, station_weight);
    for (size_t i = 0; i < graph->count; i++) {
        struct link *link = &graph->links[i];
        double variance_ns2 =
            link->variance_ns2 + 1 / station_weight[link->a] + 1 / station_weight[link->b];
        if (!closure_agrees(link_residual_ns(graph, link), variance_ns2))
            link->fate = BASELINE_OPEN;
    }
}

struct ballot {
    int for_staying, for_moving;
    double move_ns;
};

/* Counts a station's used links against the largest set of its open ones that agree. */
static struct ballot hold_vote(const struct link_graph *graph, int station)
{
    struct ballot ballot = {0};
    double wish_ns[LIMIT_STATIONS], variance_ns2[LIMIT_STATIONS];
    int wishes = 0;
    for (int other = 0; other < graph->stations; other++) {
        for (int at = graph->pair[station][other]; at != NO_LINK; at = graph->links[at].twin) {
            const struct link *link = &graph->links[at];
            if (link->fate == BASELINE_USED) {
                ballot.for_staying++;
            } else if (wishes < LIMIT_STATIONS) {
                wish_ns[wishes] = link_residual_ns(graph, link) * (link->a == station ? 1 : -1);
                variance_ns2[wishes++] = link->variance_ns2;
            }
        }
    }
    if (wishes < ballot.for_staying)
        return ballot;
    for (int i = 0; i < wishes; i++) {
        int votes = 0;
        for (int k = 0; k < wishes; k++)
            votes += closure_agrees(wish_ns[i] - wish_ns[k], variance_ns2[i] + variance_ns2[k]);
        if (votes > ballot.for_moving) {
            ballot.for_moving = votes;
            ballot.move_ns = wish_ns[i];
        }
    }
    return ballot;
}

/* The robust fit can settle on a minority of a station's links. Moves the station that most
 * clearly should move, and returns whether there was one. */
static bool follow_majority(struct link_graph *graph)
{
    int mover = 0, best_lead = 0;
    double move_ns = 0;
    for (int station = 0; station < graph->stations; station++) {
        struct ballot ballot = hold_vote(graph, station);
        if (ballot.for_moving > 1 && ballot.for_moving - ballot.for_staying > best_lead) {
            best_lead = ballot.for_moving - ballot.for_staying;
            mover = station;
            move_ns = ballot.move_ns;
        }
    }
    if (best_lead == 0)
        return false;
    graph->delay_ns[mover] += move_ns;
    for (size_t i = 0; i < graph->count; i++)
        graph->links[i].fate = BASELINE_USED;
    mark_by_residual(graph);
    return true;
}

static void open_stations_without_majority(struct link_graph *graph)
{
    bool undecided[LIMIT_STATIONS] = {0};
    for (int station = 0; station < graph->stations; station++) {
        struct ballot ballot = hold_vote(graph, station);
        undecided[station] = ballot.for_moving > 1 && ballot.for_moving >= ballot.for_staying;
    }
    for (size_t i = 0; i < graph->count; i++)
        if (undecided[graph->links[i].a] || undecided[graph->links[i].b])
            graph->links[i].fate = BASELINE_OPEN;
}

/* A link that is in a loop with an open one, and in no loop that closes, may be the wrong one. */
static void open_unproven_links(struct link_graph *graph)
{
    struct link_forest forest;
    link_graph_span(graph, &forest);
    /* Of each station's link to its parent. */
    bool proven[LIMIT_STATIONS] = {0}, suspect[LIMIT_STATIONS] = {0};
    for (int i = 0; i < (int)graph->count; i++) {
        int a = graph->links[i].a, b = graph->links[i].b;
        if (forest.link[a] == i || forest.link[b] == i)
            continue;
        bool *verdict = graph->links[i].fate == BASELINE_USED ? proven : suspect;
        while (a != b) {
            int *deeper = forest.depth[a] > forest.depth[b] ? &a : &b;
            verdict[*deeper] = true;
            *deeper = forest.parent[*deeper];
        }
    }
    for (int station = 0; station < graph->stations; station++)
        if (suspect[station] && !proven[station])
            graph->links[forest.link[station]].fate = BASELINE_OPEN;
}

bool closure_mark_open(struct link_graph *graph)
{
    if (!worst_link(graph))
        return false;
    fit_robustly(graph);
    mark_by_residual(graph);
    for (int round = 0; round < VOTE_ROUNDS && follow_majority(graph);)
        round++;
    open_stations_without_majority(graph);

    /* What is left is near the limit. Each takes a fit, so their number is bounded; the rest
     * widen the variances. */
    struct link *worst = NULL;
    for (int round = 0; round < graph->stations && (worst = worst_link(graph)); round++)
        worst->fate = BASELINE_OPEN;
    open_unproven_links(graph);
    return true;
}
