/* Finds the links that do not close with the others. */
#ifndef GEOTDOA_OD_NETWORK_CLOSURE_H
#define GEOTDOA_OD_NETWORK_CLOSURE_H

#include "od/network/link_graph.h"

/* Whether two values that are `difference_ns` apart, with that variance, can both be right. */
bool closure_agrees(double difference_ns, double variance_ns2);

/* Marks as BASELINE_OPEN each link that the others contradict, and all that are equally suspect
 * where the wrong one cannot be told. Starts from delays that a forest gave; changes them and the
 * weights. Returns whether it marked any. */
bool closure_mark_open(struct link_graph *graph);

#endif
