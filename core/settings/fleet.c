#include "core/settings/fleet.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/archive/transponders.h"
#include "core/text/text.h"

size_t fleet_size(const struct network *network)
{
    return network->chosen || network->satellite_count == 0 ? 1 : network->satellite_count;
}

const struct network *fleet_member(const struct network *network, size_t index)
{
    if (network->chosen)
        return network->chosen;
    return network->satellite_count > 0 ? &network->satellites[index] : network;
}

struct slots fleet_slots(const struct network *fleet, int32_t day)
{
    static const double near_deg = 0.25 + 1e-9;
    const size_t count = fleet->satellite_count;
    struct slots slots = {0};
    double longitudes_deg[LIMIT_SATELLITES];
    for (size_t i = 0; i < count; i++)
        longitudes_deg[i] =
            dated_at(&fleet->satellites[i].satellite.slot_deg, (struct utc){day, UTC_DAY_S / 2.0});
    for (size_t first = 0; first < count; first++) {
        if (slots.is_shared[first])
            continue;
        size_t members[LIMIT_SATELLITES] = {first}, found = 1;
        slots.first[first] = first;
        for (size_t k = 0; k < found; k++)
            for (size_t i = first + 1; i < count; i++) {
                double apart_deg = longitudes_deg[i] - longitudes_deg[members[k]];
                if (slots.is_shared[i] || !(fabs(remainder(apart_deg, 360)) <= near_deg))
                    continue;
                slots.is_shared[first] = slots.is_shared[i] = true;
                slots.first[i] = first;
                members[found++] = i;
            }
    }
    return slots;
}

static bool goes_by(const struct satellite_settings *satellite, const char *mark)
{
    char *end;
    long number = strtol(mark, &end, 10);
    return (satellite->norad && !*end && number == satellite->norad) ||
           (satellite->name && text_same_letters(satellite->name, mark)) ||
           (satellite->object_id && text_same_letters(satellite->object_id, mark));
}

const struct network *fleet_find(const struct network *fleet, const char *mark)
{
    const struct network *first = fleet->satellites, *found = NULL;
    for (size_t i = 0; i < fleet->satellite_count; i++)
        if (strcmp(first[i].satellite.section, mark) == 0)
            return &first[i];
    size_t count = 0;
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        if (text_same_letters(first[i].satellite.section, mark))
            return &first[i];
        if (goes_by(&first[i].satellite, mark) && count++ == 0)
            found = &first[i];
    }
    return count == 1 ? found : NULL;
}

const struct network *fleet_require(const struct network *fleet, const char *mark,
                                    struct error *error)
{
    const struct network *found = fleet_find(fleet, mark);
    struct nearest nearest = {.wrong = mark};
    for (size_t i = 0; !found && i < fleet->satellite_count; i++)
        nearest_offer(&nearest, fleet->satellites[i].satellite.section);
    if (!found)
        error_set(error, ERROR_USAGE, "%s has no [satellite %s]%s%s", fleet->path, mark,
                  nearest.name ? "; the nearest is " : "", nearest.name ? nearest.name : "");
    return found;
}

/* A folder whose alias has a dash in it, as TAG-KHA-2 has, leaves the first part on the tag. Any
 * other ending may be that of a satellite that the settings lack. */
static bool is_alias(const char *ending, const char *station)
{
    return strlen(ending) > 2 && strncasecmp(ending + 1, station, strlen(ending + 1)) == 0;
}

const struct network *fleet_of_tag(const struct network *fleet, const char *station,
                                   const char *tag, struct utc time)
{
    const struct network *best = NULL;
    size_t best_length = 0;
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        const char *setting = fleet->satellites[i].satellite.transponder;
        if (fleet->satellite_count == 1 ? !setting || !*tag : !setting && !*tag)
            return &fleet->satellites[i];
        size_t length = setting && *tag ? transponder_fit(setting, tag, time) : 0;
        if (length > best_length && (!tag[length] || is_alias(tag + length, station))) {
            best = &fleet->satellites[i];
            best_length = length;
        }
    }
    return best;
}

int fleet_place(const struct network *found)
{
    return found ? (int)(found - found->satellite.fleet->satellites) : -1;
}

/* Any time that two share a transponder begins with a change of one of them. */
static bool check_changes(const struct satellite_settings *changing,
                          const struct satellite_settings *other, struct error *error)
{
    for (struct utc time = utc_span_all().from; utc_compare(time, utc_span_all().to) < 0;) {
        struct transponder ours = transponder_at(changing->transponder, time);
        if (*ours.tag && strcasecmp(ours.tag, transponder_at(other->transponder, time).tag) == 0)
            return FAIL(error, "[satellite %s] and [satellite %s] have the same transponder, %s",
                        changing->section, other->section, ours.tag);
        time = ours.until;
    }
    return true;
}

bool fleet_check_apart(const struct network *fleet, size_t index, struct error *error)
{
    const struct satellite_settings *ours = &fleet->satellites[index].satellite;
    for (size_t i = 0; i < index; i++) {
        const struct satellite_settings *other = &fleet->satellites[i].satellite;
        if (ours->norad && ours->norad == other->norad)
            return FAIL(error, "[satellite %s] has the norad of [satellite %s], %d", ours->section,
                        other->section, ours->norad);
        if (!check_changes(other, ours, error) || !check_changes(ours, other, error))
            return false;
    }
    return true;
}

bool fleet_require_transponder(const struct satellite_settings *ours, struct error *error)
{
    const struct network *fleet = ours->fleet;
    for (size_t i = 0; fleet && !ours->transponder && i < fleet->satellite_count; i++) {
        const struct satellite_settings *other = &fleet->satellites[i].satellite;
        if (!other->transponder && other->section != ours->section)
            return FAIL_USAGE(error,
                              "%s: [satellite %s] has no transponder, so its frames cannot be told "
                              "from those of [satellite %s]",
                              fleet->path, ours->section, other->section);
    }
    return true;
}
