/* Many curves, shown a plot's worth at a time under a menu. */
#ifndef GEOTDOA_HOST_REPORT_GROUPS_H
#define GEOTDOA_HOST_REPORT_GROUPS_H

#include "host/report/gather/overview.h"
#include "host/report/sections/chart.h"

struct group {
    size_t items[PLOT_COLOURS];
    size_t count;
};

struct group_name {
    char text[CHART_NAME_SIZE];
};

struct grouping {
    const char *label; /* of the menu, which is there only if one group is not enough */
    size_t count;      /* the items are numbered from 0 */
    bool (*is_shown)(const struct overview *overview, size_t item);
    struct group_name (*name)(const struct overview *overview, size_t item);
    void (*draw)(struct chart *chart, const struct overview *overview, const struct group *group);
};

/* Returns how many items were shown. */
size_t groups_draw(struct chart *chart, const struct overview *overview,
                   const struct grouping *grouping);

#endif
