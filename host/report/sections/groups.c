#include "host/report/sections/groups.h"

size_t groups_draw(struct chart *chart, const struct overview *overview,
                   const struct grouping *grouping)
{
    size_t shown = 0;
    for (size_t item = 0; item < grouping->count; item++)
        shown += grouping->is_shown(overview, item);
    size_t groups = (shown + PLOT_COLOURS - 1) / PLOT_COLOURS;
    if (groups > 1)
        page_menu(chart->page, grouping->label);
    for (size_t n = 0, item = 0, left = shown; n < groups; n++) {
        struct group group = {0};
        for (size_t size = left / (groups - n); group.count < size; item++)
            if (grouping->is_shown(overview, item))
                group.items[group.count++] = item;
        left -= group.count;
        if (groups > 1)
            page_option(chart->page, "%s … %s", grouping->name(overview, group.items[0]).text,
                        grouping->name(overview, group.items[group.count - 1]).text);
        grouping->draw(chart, overview, &group);
    }
    page_menu_end(chart->page);
    return shown;
}
