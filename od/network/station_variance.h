/* Each station's share of the variances of the links. */
#ifndef GEOTDOA_OD_NETWORK_STATION_VARIANCE_H
#define GEOTDOA_OD_NETWORK_STATION_VARIANCE_H

#include "od/network/link_graph.h"

/* Fills `variance_ns2`, of LIMIT_STATIONS entries, so that a used link's variance is about the sum
 * of its two stations'. It is above 0 for each station that has a used link, and 0 for others.
 * Gives the links the weights that follow from it. */
void station_variance_share(struct link_graph *graph, double *variance_ns2);

/* Adds what the shares leave out: the error of a weak link that alone joins two parts of the
 * `group`, and residuals beyond what the sigmas allow. The delays must have been fitted. */
void station_variance_widen(const struct link_graph *graph, const struct link_forest *forest,
                            int group, double *variance_ns2);

#endif
