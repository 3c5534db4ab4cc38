/* A fleet is a network with [satellite NAME] sections. Each satellite has a network of its own in
 * `satellites`, on which all that knows of only one satellite works. */
#ifndef GEOTDOA_CORE_FLEET_H
#define GEOTDOA_CORE_FLEET_H

#include "core/base/limits.h"
#include "core/settings/network.h"

/* The satellites that a run is for: the chosen one, or all. A network that is no fleet is its own
 * one member. */
size_t fleet_size(const struct network *network);
const struct network *fleet_member(const struct network *network, size_t index);

/* By its section's name, or else by its name, object_id or norad. NULL if there is none. */
const struct network *fleet_find(const struct network *fleet, const char *mark);
/* The same, or ERROR_USAGE with the nearest name. */
const struct network *fleet_require(const struct network *fleet, const char *mark,
                                    struct error *error);
/* The satellite whose transponder at that time is the tag of a station's frame, or NULL. Frames
 * without a tag are of the satellite without a transponder. A fleet of one takes those in any case,
 * and all frames if it has no transponder. */
const struct network *fleet_of_tag(const struct network *fleet, const char *station,
                                   const char *tag, struct utc time);
/* The place in `satellites` of what one of the above has found; -1 for NULL. */
int fleet_place(const struct network *found);

/* Satellites share a slot if steps of at most a quarter of a degree lead from one's longitude_deg
 * at noon to the other's. Both arrays go by a satellite's place in `satellites`. */
struct slots {
    size_t first[LIMIT_SATELLITES]; /* the place of its slot's first satellite */
    bool is_shared[LIMIT_SATELLITES];
};
struct slots fleet_slots(const struct network *fleet, int32_t day);

/* Fails if the satellite could be taken for an earlier one, by its norad or its transponder. */
bool fleet_check_apart(const struct network *fleet, size_t index, struct error *error);
/* ERROR_USAGE if neither it nor some other satellite has a transponder. */
bool fleet_require_transponder(const struct satellite_settings *ours, struct error *error);

#endif
