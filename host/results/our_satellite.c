#include "host/results/our_satellite.h"

#include <string.h>

#include "core/settings/fleet.h"
#include "core/text/text.h"
#include "od/formats/identity.h"

bool our_satellite_is(const struct satellite_settings *ours, const char *mark)
{
    int number;
    if ((ours->name && text_same_letters(mark, ours->name)) ||
        (ours->object_id && text_same_letters(mark, ours->object_id)))
        return true;
    if (identity_parse_number(mark, &number))
        return !ours->norad || number == ours->norad;
    if (strspn(mark, "0123456789") == 4 && mark[4] == '-')
        return !ours->object_id || !identity_designators_differ(mark, ours->object_id);
    return !ours->name;
}

static bool accepts(const void *ours, const char *mark)
{
    return our_satellite_is(ours, mark);
}

static int place_of(const void *context, const char *mark)
{
    const struct network *fleet = context;
    /* A fleet of one takes what a lone satellite would. */
    if (fleet->satellite_count == 1 && !*mark)
        return 0;
    const struct network *found = fleet_find(fleet, mark);
    /* A column of numbers with a gap in it is saved as 29270.0. */
    size_t digits = strspn(mark, "0123456789");
    char whole[16];
    if (!found && digits < sizeof whole && mark[digits] == '.' &&
        !mark[digits + 1 + strspn(mark + digits + 1, "0")]) {
        *(char *)mempcpy(whole, mark, digits) = '\0';
        found = fleet_find(fleet, whole);
    }
    return fleet_place(found);
}

struct table_choice our_satellite_choice(const struct network *network, bool is_of_run)
{
    const struct satellite_settings *ours = &network->satellite;
    const struct network *fleet = network->satellite_count > 0 ? network : ours->fleet;
    if (!fleet)
        return (struct table_choice){0};
    size_t count = is_of_run ? fleet_size(fleet) : fleet->satellite_count;
    return (struct table_choice){place_of, fleet,
                                 ours->fleet ? fleet_place(fleet_find(fleet, ours->section)) : -1,
                                 count == 1 ? fleet_place(fleet_member(fleet, 0)) : -1};
}

void our_satellite_demand(struct table_reader *table, const struct network *network, bool is_of_run)
{
    struct table_choice choice = our_satellite_choice(network, is_of_run);
    if (table && choice.number_of)
        table_choose_satellite(table, choice);
    else if (table)
        table_demand_satellite(table,
                               (struct table_demand){accepts, &network->satellite,
                                                     "the settings' [satellite] is another"});
}
