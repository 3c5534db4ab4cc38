/* The stations' common clocks, for each midnight: first what the whole fleet and its known orbits
 * show of them, then what the satellites of each shared slot do. The work is a few windows a slot.
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/settings/fleet.h"
#include "host/results/day_file.h"
#include "host/results/target.h"
#include "host/stages/fleet/members.h"
#include "host/stages/orbit/clocks_file.h"
#include "host/stages/orbit/prior.h"
#include "host/stages/stages.h"
#include "od/joint/known_orbit.h"

/* More satellites than these would add work, and little else. */
enum { LEADERS_MAX = 4, CALIBRATORS_MAX = 4 };

struct joint {
    struct job job;
    struct members members;
    struct day_set midnights; /* by the days that they begin */
};

/* Zeroed for a lone satellite, which is then the first of its own. */
static struct slots slots_at(const struct joint *joint, int32_t midnight)
{
    return fleet_slots(joint->job.network, midnight - 1);
}

static bool store(const struct target *target, const struct common_clocks *common,
                  struct error *error)
{
    const struct job *job = target->job;
    struct whole_file *file =
        day_file_draft(job->out_dir, target->kind->result, target->day, error);
    if (file)
        common_clocks_write(whole_file_stream(file), common);
    bool ok = file && day_file_commit(file, job->out_dir, target->kind->result, target->day,
                                      job->network->output.compress, error);
    whole_file_destroy(&file);
    return ok;
}

/* A satellite that is heard on the biases. */
struct heard {
    const struct member *member;
    size_t slot;
    struct history_window solved; /* kept only for a calibrator */
    struct known_orbit known;
    struct known_day newest; /* of the day that the midnight ends */
    bool has_newest;
    bool is_unread; /* the system refused its known orbit, which may pass */
};

struct hearing {
    struct heard *heard;
    struct bias_witness *witnesses;
    size_t count, calibrators;
};

static bool judge_known(struct heard *own, int32_t midnight, struct error *error)
{
    const struct orbit_setup *setup = &own->member->setup;
    const struct satellite_settings *satellite = &setup->network->satellite;
    const struct window_input *input = &own->solved.window->input;
    struct source_request request = {setup->earth, input->days[0]->from,
                                     .to = input->days[input->day_count - 1]->to};
    struct source *source = given_orbit_open(satellite, satellite->known_orbit, request, error);
    bool ok = source && known_orbit_judge(&own->known, own->solved.window, source,
                                          satellite->known_sigma_m, error);
    if (!source) {
        own->is_unread = error->of_system;
        note(own->member->notes, NOTE_WARNING, "%s: known_orbit is not used: %s",
             utc_format_day(midnight - 1).text, error->text);
        own->known.shift.sigma_ns = INFINITY;
        return true;
    }
    source_close(&source);
    for (size_t d = 0; ok && d < input->day_count; d++)
        if (own->solved.days[d] == midnight - 1) {
            own->newest = own->known.days[d];
            own->has_newest = true;
        }
    return ok;
}

/* One whose window fails is passed over. */
static bool hear(struct hearing *hearing, const struct member *member, size_t slot,
                 int32_t midnight, struct error *error)
{
    const struct orbit_setup *setup = &member->setup;
    struct heard *own = &hearing->heard[hearing->count];
    struct bias_witness *witness = &hearing->witnesses[hearing->count];
    *own = (struct heard){member, .slot = slot};
    if (!history_window_solve(setup->history, midnight, &own->solved, error)) {
        history_window_release(&own->solved);
        return !error->of_system;
    }
    hearing->count++;
    const bool is_known = setup->network->satellite.known_orbit != NULL;
    if (!bias_witness_hear(witness, own->solved.window,
                           earth_tai(setup->earth, (struct utc){midnight, 0}), error) ||
        (is_known && !judge_known(own, midnight, error)))
        return false;
    if (is_known)
        witness->known = own->known.shift;
    if (is_known && known_orbit_shows_wander(&own->known, own->solved.window) &&
        hearing->calibrators++ < CALIBRATORS_MAX)
        return true;
    history_window_release(&own->solved);
    return true;
}

/* Every satellite with a known orbit, and one of each other slot. */
static bool hear_all(const struct joint *joint, int32_t midnight, struct hearing *hearing,
                     struct error *error)
{
    const struct slots slots = slots_at(joint, midnight);
    bool is_heard[LIMIT_SATELLITES] = {false}, ok = true, any_known = false;
    size_t slot_count = 0;
    for (size_t i = 0; i < joint->members.count; i++) {
        slot_count += slots.first[i] == i;
        any_known |= joint->members.all[i].own.job.network->satellite.known_orbit != NULL;
    }
    for (int known = 1; known >= 0 && (any_known || slot_count > 1); known--)
        for (size_t i = 0; ok && i < joint->members.count; i++) {
            const struct member *member = &joint->members.all[i];
            size_t before = hearing->count, slot = slots.first[i];
            if (member_has_window(member, midnight) &&
                (member->setup.network->satellite.known_orbit ? known : !known && !is_heard[slot]))
                ok = hear(hearing, member, slot, midnight, error);
            is_heard[slot] |= hearing->count > before;
        }
    return ok;
}

static void tell_verdict(const struct heard *own, const struct bias_witness *witness, int32_t day)
{
    const struct notes *notes = own->member->notes;
    const struct satellite_settings *satellite = &own->member->setup.network->satellite;
    if (own->has_newest && own->newest.verdict == KNOWN_ABSENT)
        note(notes, NOTE_WARNING, "%s: the known_orbit %s does not cover that day",
             utc_format_day(day).text, satellite->known_orbit);
    else if (own->has_newest && (own->newest.verdict == KNOWN_REFUTED || witness->refuted_ns > 0))
        note(notes, NOTE_WARNING,
             "%s: the known_orbit %s disagrees with the measurements by about %.0f m, where "
             "known_sigma_m is %g, and is not believed",
             utc_format_day(day).text, satellite->known_orbit,
             hypot(own->newest.miss_m, witness->refuted_ns / own->known.ns_per_m),
             satellite->known_sigma_m);
}

static bool conclude(const struct target *target, struct hearing *hearing,
                     struct common_clocks *common, struct error *error)
{
    const struct network *network = target->job->network;
    if (!fleet_biases_solve(hearing->witnesses, hearing->count, network->station_count,
                            network->orbit.transponder_sigma_ns, &common->biases, error))
        return false;
    for (size_t i = 0; i < hearing->count; i++) {
        const struct heard *own = &hearing->heard[i];
        const struct bias_witness *witness = &hearing->witnesses[i];
        double *sigma_ns = &common->longitude_sigmas_ns[own->slot];
        *sigma_ns = fmax(*sigma_ns, witness->longitude_sigma_ns);
        tell_verdict(own, witness, target->day - 1);
        if (!own->solved.window || witness->refuted_ns > 0)
            continue;
        known_orbit_add_wander(&own->known, own->solved.window, i, &common->clocks);
        for (size_t k = 0; k < 2; k++)
            common->known_sigmas_m[k] = fmax(common->known_sigmas_m[k], own->known.sigmas_m[k]);
    }
    return true;
}

static bool make_fleet(const struct target *target, struct target_outcome *outcome,
                       struct error *error)
{
    const struct joint *joint = target->context;
    const size_t most = joint->members.count;
    struct hearing hearing = {array_create(most, sizeof *hearing.heard, error),
                              .witnesses = array_create(most, sizeof *hearing.witnesses, error)};
    struct common_clocks *common = NULL;
    bool ok = hearing.heard && hearing.witnesses && hear_all(joint, target->day, &hearing, error);
    if (ok && hearing.count == 0)
        ok = day_file_remove(target->job->out_dir, FLEET_CLOCKS_FOLDER, target->day, error);
    else if (ok)
        ok = (common = common_clocks_create(&hearing.heard->member->setup, target->day, error)) &&
             conclude(target, &hearing, common, error) && store(target, common, error);
    for (size_t i = 0; i < hearing.count; i++) {
        outcome->unrecorded |= hearing.heard[i].is_unread;
        known_orbit_release(&hearing.heard[i].known);
        history_window_release(&hearing.heard[i].solved);
    }
    common_clocks_destroy(&common);
    free(hearing.heard);
    free(hearing.witnesses);
    return ok;
}

static void list_fleet(const struct target *target, struct manifest *manifest)
{
    const struct joint *joint = target->context;
    const struct slots slots = slots_at(joint, target->day);
    for (size_t i = 0; i < joint->members.count; i++) {
        const char *known = joint->members.all[i].own.job.network->satellite.known_orbit;
        member_list_window(&joint->members, i, target->day, manifest);
        if (known)
            manifest_add(manifest, checksum_of_file(known).text, "known_orbit of satellite %zu",
                         i + 1);
        if (slots.first[i] != i)
            manifest_add(manifest, "shared", "the slot of satellites %zu and %zu",
                         slots.first[i] + 1, i + 1);
    }
}

struct slot {
    const struct joint *joint;
    size_t places[LEADERS_MAX], count;
};

/* Those that have the most of the window's days, and of equals the first. */
static struct slot choose_leaders(const struct joint *joint, const struct slots *slots,
                                  size_t first, int32_t midnight)
{
    struct slot slot = {.joint = joint};
    size_t days[LIMIT_SATELLITES];
    for (size_t i = 0; i < joint->members.count; i++)
        days[i] = slots->first[i] == first
                      ? history_window_days(joint->members.all[i].setup.history, midnight)
                      : 0;
    for (size_t wanted = WINDOW_DAYS_MAX; wanted > 0; wanted--)
        for (size_t i = 0; i < joint->members.count && slot.count < LEADERS_MAX; i++)
            if (days[i] == wanted)
                slot.places[slot.count++] = i;
    return slot;
}

static bool make_slot(const struct target *target, struct target_outcome *outcome,
                      struct error *error)
{
    (void)outcome;
    const struct slot *slot = target->context;
    const struct member *members = slot->joint->members.all;
    struct history_window solved[LEADERS_MAX] = {{0}};
    struct refit *refits[LEADERS_MAX] = {NULL};
    struct common_clocks *common = NULL;
    size_t fitted = 0;
    bool ok = true;
    for (size_t k = 0; ok && slot->count > 1 && k < slot->count; k++) {
        const struct orbit_setup *setup = &members[slot->places[k]].setup;
        struct joint_window *own = &solved[k].joint;
        if (history_window_solve(setup->history, target->day, &solved[k], error) &&
            joint_window_calibrate(own, setup, target->day, error))
            refits[k] = refit_create(REFIT_LEADING, own->lone, own->whole,
                                     setup->network->orbit.transponder_sigma_ns, error);
        ok = refits[k] || !error->of_system;
    }
    if (ok && slot->count > 1)
        ok = (common = common_clocks_create(&members[slot->places[0]].setup, target->day, error)) &&
             refit_slot(refits, slot->count, &common->clocks, error);
    for (size_t k = 0; ok && common && k < slot->count; k++) {
        if (!refits[k] || refits[k]->role != REFIT_LEADING)
            continue;
        fitted++;
        common->leads[slot->places[k]] = true;
        memcpy(common->wanders_ns[slot->places[k]], refits[k]->wanders_ns,
               sizeof refits[k]->wanders_ns);
    }
    ok = ok && (fitted > 1 ? store(target, common, error)
                           : day_file_remove(target->job->out_dir, SLOT_CLOCKS_FOLDER, target->day,
                                             error));
    for (size_t k = 0; k < slot->count; k++) {
        refit_destroy(&refits[k]);
        history_window_release(&solved[k]);
    }
    common_clocks_destroy(&common);
    return ok;
}

static void list_slot(const struct target *target, struct manifest *manifest)
{
    const struct slot *slot = target->context;
    manifest_add_table(manifest, &slot->joint->job, FLEET_CLOCKS_FOLDER, target->day,
                       "the stations' common clocks");
    for (size_t k = 0; k < slot->count; k++)
        member_list_window(&slot->joint->members, slot->places[k], target->day, manifest);
}

static bool update_fleet(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    static const struct target_kind kind = {"clocks", FLEET_CLOCKS_FOLDER,
                                            .list_inputs = list_fleet, .make = make_fleet};
    struct joint *joint = context;
    struct target_outcome outcome;
    return target_update(
        &(struct target){&kind, &joint->job, joint->midnights.days[item], {0, UTC_DAY_S}, joint},
        &outcome, error);
}

static bool update_slot(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    static const struct target_kind kind = {"slot", SLOT_CLOCKS_FOLDER, .list_inputs = list_slot,
                                            .make = make_slot};
    const struct joint *joint = context;
    const struct network *fleet = joint->job.network;
    const int32_t midnight = joint->midnights.days[item % joint->midnights.count];
    const size_t first = item / joint->midnights.count;
    const struct slots slots = slots_at(joint, midnight);
    if (!slots.is_shared[first] || slots.first[first] != first ||
        (fleet->chosen && slots.first[fleet->chosen - fleet->satellites] != first))
        return true;
    struct slot slot = choose_leaders(joint, &slots, first, midnight);
    struct job job = joint->members.all[first].own.job;
    job.mode = joint->job.mode;
    struct target_outcome outcome;
    return target_update(&(struct target){&kind, &job, midnight, {0, UTC_DAY_S}, &slot}, &outcome,
                         error);
}

/* Both ends of each of the job's days, and the end of the newest for its prediction. */
static bool list_midnights(struct joint *joint, struct error *error)
{
    const struct job *job = &joint->job;
    bool ok = true;
    for (size_t i = 0; i < joint->members.count; i++) {
        const struct history *history = joint->members.all[i].setup.history;
        const struct day_set *days = history ? history_days(history) : &(struct day_set){0};
        for (size_t k = 0; ok && k < days->count; k++) {
            int32_t day = days->days[k];
            if (day < job->span.from.day || day > job->span.to.day)
                continue;
            if (job_takes_day(job, day) && history_holds(history, day - 1))
                ok = day_set_add(&joint->midnights, day, error);
            if (job_takes_day(job, day) || k + 1 == days->count)
                ok = ok && day_set_add(&joint->midnights, day + 1, error);
        }
    }
    return ok;
}

static void tell_unused(const struct job *job)
{
    for (size_t i = 0; i < fleet_size(job->network); i++) {
        const char *known = fleet_member(job->network, i)->satellite.known_orbit;
        if (known)
            note(job->notes, NOTE_WARNING,
                 "the known_orbit %s is not used: it needs orbit.arc_days = auto and model = full",
                 known);
    }
}

bool stage_joint(const struct job *job, const struct input_table *input, struct error *error)
{
    if (job->network->satellite.fleet)
        return true;
    if (!joint_is_wanted(job->network)) {
        tell_unused(job);
        return true;
    }
    struct joint joint = {.job = *job};
    joint.job.mode = job->mode == JOB_FORCE ? JOB_FORCE : JOB_RESUME;
    size_t workers = target_workers(job, SIZE_MAX);
    bool ok = members_open(&joint.members, job, input, error) && list_midnights(&joint, error) &&
              parallel_for(joint.midnights.count, workers, update_fleet, &joint, error) &&
              parallel_for(joint.midnights.count * joint.members.count, workers, update_slot,
                           &joint, error);
    members_close(&joint.members);
    day_set_release(&joint.midnights);
    return ok;
}
