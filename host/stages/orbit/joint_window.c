#include "host/stages/orbit/joint_window.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/settings/fleet.h"
#include "host/results/day_file.h"
#include "host/results/satellite_job.h"
#include "host/stages/orbit/clocks_file.h"
#include "host/stages/orbit/history.h"

bool joint_is_wanted(const struct network *network)
{
    const struct network *fleet = network->satellite.fleet ? network->satellite.fleet : network;
    const struct network *only = fleet->satellite_count == 1 ? fleet->satellites : fleet;
    return history_is_wanted(&network->orbit) &&
           (fleet->satellite_count > 1 || only->satellite.known_orbit);
}

/* Of the day that the midnight ends. */
struct place {
    size_t own, first;
    bool is_shared;
};

static struct place place_of(const struct network *network, int32_t day)
{
    const struct network *fleet = network->satellite.fleet;
    if (!fleet)
        return (struct place){0};
    size_t own = (size_t)(network - fleet->satellites);
    struct slots slots = fleet_slots(fleet, day - 1);
    return (struct place){own, slots.first[own], slots.is_shared[own]};
}

/* The folder that holds the fleet's table, or the slot's. To free(). */
static char *home_of(const struct orbit_setup *setup, const struct place *slot, struct error *error)
{
    const struct job *job = setup->job;
    const struct network *fleet = setup->network->satellite.fleet;
    const char *top = job->fleet_dir ? job->fleet_dir : job->out_dir;
    return satellite_folder(top,
                            slot    ? &fleet->satellites[slot->first]
                            : fleet ? fleet
                                    : setup->network,
                            error);
}

static struct common_clocks *load(const struct orbit_setup *setup, const struct place *slot,
                                  int32_t day, struct checksum *checksum, struct error *error)
{
    char *home = home_of(setup, slot, error);
    char *path =
        home ? day_file_path(home, slot ? SLOT_CLOCKS_FOLDER : FLEET_CLOCKS_FOLDER, day, error)
             : NULL;
    struct common_clocks *common = path ? common_clocks_create(setup, day, error) : NULL;
    if (common && !common_clocks_read(path, common, error))
        common_clocks_destroy(&common);
    if (common && checksum)
        *checksum = checksum_of_file(path);
    free(path);
    free(home);
    return common;
}

void joint_window_list(const struct orbit_setup *setup, int32_t day, struct manifest *manifest)
{
    const struct place place = place_of(setup->network, day);
    for (int slot = 0; slot <= place.is_shared; slot++) {
        char name[80], *home = home_of(setup, slot ? &place : NULL, manifest->error);
        snprintf(name, sizeof name, "the %s clocks at %s", slot ? "slot's" : "stations' common",
                 utc_format_day(day).text);
        struct job job = *setup->job;
        job.out_dir = home;
        manifest->failed |= !home;
        if (home)
            manifest_add_table(manifest, &job, slot ? SLOT_CLOCKS_FOLDER : FLEET_CLOCKS_FOLDER, day,
                               name);
        free(home);
    }
}

/* A refit that finds no minimum is dropped, and the satellite keeps the fit that it had. */
static bool try_refit(struct refit **refit, const struct clock_grid *clocks, struct error *error)
{
    if (*refit && !refit_solve(*refit, clocks, error) && !error->of_system) {
        refit_destroy(refit);
        return true;
    }
    return *refit && (*refit)->is_solved;
}

bool joint_window_calibrate(struct joint_window *joint, const struct orbit_setup *setup,
                            int32_t day, struct error *error)
{
    struct common_clocks *common = load(setup, NULL, day, NULL, error);
    if (!common)
        return false;
    double sigma_ns = common->longitude_sigmas_ns[place_of(setup->network, day).first];
    bool ok = sigma_ns == 0 ||
              fleet_biases_apply(&common->biases, sigma_ns,
                                 earth_tai(setup->earth, (struct utc){day, 0}), joint->lone, error);
    if (ok && common->known_sigmas_m[0] > 0) {
        joint->calibrated = refit_create(REFIT_CALIBRATED, joint->lone, joint->lone, 0, error);
        ok = try_refit(&joint->calibrated, &common->clocks, error);
    }
    if (ok && joint->calibrated) {
        joint->whole = joint->fine = joint->calibrated->window;
        memcpy(joint->known_sigmas_m, common->known_sigmas_m, sizeof joint->known_sigmas_m);
    }
    common_clocks_destroy(&common);
    return ok;
}

bool joint_window_refine(struct joint_window *joint, const struct orbit_setup *setup, int32_t day,
                         struct error *error)
{
    const struct place place = place_of(setup->network, day);
    if (!place.is_shared)
        return true;
    struct common_clocks *common = load(setup, &place, day, &joint->slot, error);
    bool ok = common != NULL;
    if (ok && memchr(common->leads, true, sizeof common->leads)) {
        joint->in_slot =
            refit_create(common->leads[place.own] ? REFIT_LEADING : REFIT_FOLLOWING, joint->lone,
                         joint->whole, setup->network->orbit.transponder_sigma_ns, error);
        if (joint->in_slot)
            memcpy(joint->in_slot->wanders_ns, common->wanders_ns[place.own],
                   sizeof *common->wanders_ns);
        ok = try_refit(&joint->in_slot, &common->clocks, error);
    }
    if (ok && joint->in_slot)
        joint->fine = joint->in_slot->window;
    common_clocks_destroy(&common);
    return ok;
}

void joint_window_tell(const struct joint_window *joint, const struct orbit_setup *setup,
                       int32_t day)
{
    struct own_delay delay =
        joint->in_slot ? refit_own_delay(joint->in_slot) : (struct own_delay){0};
    if (delay.excess > 1)
        note(setup->notes, NOTE_WARNING,
             "%s: its delays differ from its neighbours' by more than orbit.transponder_sigma_ns "
             "allows, as by %+.0f ns at %s, so its separations are less sure",
             utc_format_day(day).text, delay.size_ns, setup->network->stations[delay.station].name);
}

void joint_window_release(struct joint_window *joint)
{
    refit_destroy(&joint->in_slot);
    refit_destroy(&joint->calibrated);
}

/* `fit` takes the orbit of `fine`, and its covariance as that of the satellite's own error. Where a
 * burn at the span's edge is in only one of the two, the whole error of the state is added to that.
 */
static bool take_fine(const struct joint_window *joint, struct tdoa_fit *fine, struct tdoa_fit *fit,
                      struct error *error)
{
    const size_t was = orbit_parameter_count(&fit->orbit), n = orbit_parameter_count(&fine->orbit);
    if (n != was) {
        double *whole = array_create(n * n, sizeof *whole, error);
        if (!whole)
            return false;
        memcpy(whole, fine->whole_covariance, n * n * sizeof *whole);
        for (size_t j = 0; j < ORBIT_PARAMETERS; j++)
            for (size_t k = 0; k < ORBIT_PARAMETERS; k++)
                whole[j * n + k] += fit->whole_covariance[j * was + k];
        free(fit->whole_covariance);
        fit->whole_covariance = whole;
        /* Their offsets were for the other list of burns. */
        free(fit->unseen.all);
        fit->unseen = fine->unseen;
        fit->unseen.all = array_create(fine->unseen.count, sizeof *fine->unseen.all, error);
        if (!fit->unseen.all)
            return false;
        memcpy(fit->unseen.all, fine->unseen.all, fine->unseen.count * sizeof *fine->unseen.all);
    }
    fit->orbit = fine->orbit;
    memcpy(fit->found, fine->found, sizeof fit->found);
    fit->own_covariance = fine->whole_covariance;
    fine->whole_covariance = NULL;
    fit->own_unseen = (struct unseen_burns){fine->unseen.all, .count = fine->unseen.count};
    fine->unseen.all = NULL;
    snprintf(fit->shared_with, sizeof fit->shared_with, "%s", joint->slot.text);
    return true;
}

static bool finish(const struct joint_window *joint, bool ok, struct tdoa_fit *fine,
                   struct tdoa_fit *fit, struct error *error)
{
    ok = ok && (!joint->in_slot || take_fine(joint, fine, fit, error));
    /* A known orbit's errors that recur each day pass on through the wander that it shows. */
    if (ok)
        orbit_add_swing_variance(&fit->orbit, joint->known_sigmas_m, fit->whole_covariance);
    tdoa_fit_release(fine);
    return ok;
}

bool joint_window_day(struct joint_window *joint, size_t day, const struct midnight *start,
                      struct tdoa_fit *fit, struct error *error)
{
    struct tdoa_fit fine = {0};
    bool ok = window_day(joint->whole, day, start, fit, error) &&
              (!joint->in_slot || window_day(joint->fine, day, start, &fine, error));
    return finish(joint, ok, &fine, fit, error);
}

bool joint_window_latest(struct joint_window *joint, struct tai from, struct tai epoch,
                         struct tdoa_fit *fit, struct error *error)
{
    struct tdoa_fit fine = {0};
    bool ok = window_latest(joint->whole, from, epoch, fit, error) &&
              (!joint->in_slot || window_latest(joint->fine, from, epoch, &fine, error));
    return finish(joint, ok, &fine, fit, error);
}
