#include "host/correlator/method/groups.h"

#include <assert.h>

uint32_t groups_count_stations(const struct correlator_batch *batch)
{
    uint32_t count = 0;
    for (size_t i = 0; i < batch->frame_count; i++)
        if (batch->frames[i].station >= count)
            count = batch->frames[i].station + 1;
    assert(count <= LIMIT_STATIONS);
    return count;
}

void groups_part(struct groups *groups, uint32_t count)
{
    groups->count = count;
    for (uint32_t i = 0; i < count; i++)
        groups->members[i] = (struct member){.group = i};
}

void groups_join(struct groups *groups, uint32_t station, uint32_t reference, double tdoa_s,
                 double carrier_hz)
{
    struct member *x = &groups->members[station], *y = &groups->members[reference];
    const uint32_t moved = x->group;
    const double later_s = y->delay_s + tdoa_s - x->delay_s;
    const double higher_hz = y->carrier_hz + carrier_hz - x->carrier_hz;
    x->joined = y->joined = true;
    for (uint32_t i = 0; i < groups->count; i++) {
        struct member *member = &groups->members[i];
        if (member->group == moved) {
            member->group = y->group;
            member->delay_s += later_s;
            member->carrier_hz += higher_hz;
        }
    }
}
