/* The orbits of a fleet as its result folders hold them, past and predicted, and how well the
 * separation of two is known. Neighbours share most of their errors, which cancel in it. */
#ifndef GEOTDOA_HOST_STAGES_FLEET_MEMBER_ORBIT_H
#define GEOTDOA_HOST_STAGES_FLEET_MEMBER_ORBIT_H

#include "host/results/manifest.h"
#include "od/source/source.h"

/* All in EME2000. */
struct member_state {
    /* False where no fit and no prediction reaches. The rest is then unset. */
    bool known;
    enum source_status status; /* good, poor or predicted */
    struct tai until;          /* as in struct appraisal */
    double state[6];
    double covariance[6][6]; /* of its whole error */
    /* Of the part that it does not share with the others of its slot; NaN if they were not fitted
     * together. */
    double own_covariance[6][6];
    uint64_t shared_with; /* the same for those that were */
};

/* `job` is the whole fleet's, and `member` one of its network's `satellites`. All are borrowed. One
 * without orbits opens too, and is never known. It is for one thread at a time, and quickest if the
 * times go day by day. */
struct member_orbit *member_orbit_open(const struct job *job, const struct network *member,
                                       const struct earth *earth, struct error *error);
/* Another of the same span, which spares reading the prediction for its end. */
struct member_orbit *member_orbit_reopen(const struct member_orbit *model, struct error *error);
void member_orbit_close(struct member_orbit **orbit);

/* From the start of its first orbit to the end of its prediction; false if it has none. */
bool member_orbit_span(const struct member_orbit *orbit, struct utc_span *span);
/* Fails only for a file that cannot be read. */
bool member_orbit_at(struct member_orbit *orbit, struct tai time, struct member_state *state,
                     struct error *error);
/* Adds what its states on that day depend on, as one line. */
void member_orbit_list(const struct job *job, const struct network *member, int32_t day,
                       struct manifest *manifest);

/* The covariance of the difference of two known states of one time. `share_slot` is whether
 * fleet_slots gives the two one slot on that day. */
void member_relative_covariance(const struct member_state *a, const struct member_state *b,
                                bool share_slot, double covariance[6][6]);

#endif
