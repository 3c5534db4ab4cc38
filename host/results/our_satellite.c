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

static enum owner owner_of(const void *context, const char *mark)
{
    const struct satellite_settings *ours = context;
    /* A fleet of one takes what a lone satellite would. */
    if (ours->fleet->satellite_count == 1 && !*mark)
        return OWNER_OURS;
    const struct network *found = fleet_find(ours->fleet, mark);
    /* A column of numbers with a gap in it is saved as 29270.0. */
    size_t digits = strspn(mark, "0123456789");
    char whole[16];
    if (!found && digits < sizeof whole && mark[digits] == '.' &&
        !mark[digits + 1 + strspn(mark + digits + 1, "0")]) {
        *(char *)mempcpy(whole, mark, digits) = '\0';
        found = fleet_find(ours->fleet, whole);
    }
    return fleet_relation(ours, found);
}

void our_satellite_demand(struct table_reader *table, const struct satellite_settings *ours,
                          bool is_of_run)
{
    if (table && ours->fleet) {
        size_t count = is_of_run ? fleet_size(ours->fleet) : ours->fleet->satellite_count;
        table_choose_satellite(table, (struct table_choice){owner_of, ours, count == 1});
    } else if (table) {
        table_demand_satellite(
            table, (struct table_demand){accepts, ours, "the settings' [satellite] is another"});
    }
}
