#include "host/stages/orbit/arc_fit.h"

#include "core/geo/vec3.h"
#include "host/stages/orbit/prior.h"
#include "od/estimate/fit_result.h"
#include "od/estimate/poor_fit.h"

/* A satellite that a station cannot see is a false solution, or a wrong setting. */
static bool is_in_view(const struct orbit_setup *setup, const struct tdoa_arc *arc,
                       const struct tdoa_fit *fit, struct error *why)
{
    static const double least_elevation_rad = -0.2; /* an inclined orbit may set for a while */
    struct rotation to_itrf = axes_rotation(setup->earth, AXES_ITRF, fit->orbit.epoch);
    double itrf_m[3];
    rotation_apply(&to_itrf, fit->orbit.state, itrf_m);
    const struct arrival_bin *bin = &arc->bins[fit->first_bin];
    for (size_t i = bin->first; i < bin->first + bin->count; i++) {
        const struct station *station = &setup->network->stations[arc->arrivals[i].station];
        struct geodetic place = station_place(station, earth_utc(setup->earth, bin->time));
        if (geodesy_elevation_rad(place, itrf_m) < least_elevation_rad)
            return FAIL(why, "the fitted satellite is below the horizon of %s", station->name);
    }
    return true;
}

/* A short part may well be the visit of a neighbour, and nothing in it could tell. */
static void doubt_short_part(const struct tdoa_arc *arc, double min_hours, struct tdoa_fit *fit)
{
    const struct arrival_bin *bins = arc->bins + fit->first_bin;
    double hours = tai_difference_s(bins[fit->bin_count - 1].time, bins[0].time) / 3600;
    if (fit->jump_count == 0 || hours >= min_hours / 2)
        return;
    fit->is_sound = false;
    if (!fit->doubt[0])
        snprintf(fit->doubt, sizeof fit->doubt,
                 "the jumps leave only %.1f hours, which may be of another satellite", hours);
}

static bool fit_full(const struct orbit_setup *setup, struct selection *selection,
                     struct tdoa_fit_options *options, struct tdoa_fit *fit, struct error *why)
{
    const struct earth *earth = setup->earth;
    struct known_burns known =
        known_burns_within(&setup->burns, earth_tai(earth, selection->span.from),
                           earth_tai(earth, selection->span.to));
    options->burns = known.all;
    options->burn_count = known.count;
    if (!tdoa_fit_orbit(earth, &selection->arc, options, fit, why))
        return false;
    orbit_add_orientation_variance(&fit->orbit, earth, fit->whole_covariance);
    fit_result_set_sigmas(fit);
    doubt_short_part(&selection->arc, setup->network->orbit.min_hours, fit);
    size_t end = fit->first_bin + fit->bin_count;
    if (fit->first_bin > 0)
        selection->span.from = earth_utc(earth, selection->arc.bins[fit->first_bin].time);
    if (end < selection->arc.bin_count)
        selection->span.to = earth_utc(earth, selection->arc.bins[end - 1].time);
    return true;
}

static bool start_on_prior(const struct orbit_setup *setup, struct tdoa_fit_options *options)
{
    const struct satellite_settings *satellite = &setup->network->satellite;
    struct error missed;
    options->start_sigma_m = satellite->prior_sigma_m;
    return prior_state(satellite, setup->earth, options->start.epoch, options->start.state,
                       &missed);
}

/* A fit that is ten times better than the prior is left alone, so that a prior which is worse than
 * it claims cannot spoil it. */
static bool fit_or_steady(const struct orbit_setup *setup, struct selection *selection,
                          struct tdoa_fit_options *options, struct tdoa_fit *fit, struct error *why)
{
    const struct satellite_settings *satellite = &setup->network->satellite;
    const struct utc_span span = selection->span;
    bool ok = fit_full(setup, selection, options, fit, why);
    if (!satellite->prior || (ok && vec3_norm(fit->sigma_rtn_m) < satellite->prior_sigma_m / 10))
        return ok;
    struct tdoa_fit_options steadied = *options;
    if (!start_on_prior(setup, &steadied))
        return ok;
    /* A history takes only what the measurements say, so it is no fitter for one than before. */
    bool was_sound = ok && fit->is_sound;
    tdoa_fit_release(fit);
    selection->span = span;
    if (fit_full(setup, selection, &steadied, fit, why)) {
        fit->is_sound &= was_sound;
        return true;
    }
    tdoa_fit_release(fit);
    return ok && fit_full(setup, selection, options, fit, why);
}

bool arc_fit_has_enough(const struct selection *selection, const struct orbit_settings *settings,
                        struct error *why)
{
    if (selection->minutes == 0)
        return FAIL(why, "no bin joins %d stations (orbit.min_stations) after orbit.max_sd_ns",
                    settings->min_stations);
    if (selection->hours < settings->min_hours)
        return FAIL(why, "its measurements span %.2f hours, and orbit.min_hours is %g",
                    selection->hours, settings->min_hours);
    return selection->minutes >= settings->min_minutes ||
           FAIL(why, "%d minutes have measurements, and orbit.min_minutes is %d",
                selection->minutes, settings->min_minutes);
}

struct tdoa_fit_options arc_fit_options(const struct orbit_setup *setup, struct tai epoch)
{
    const struct orbit_settings *settings = &setup->network->orbit;
    struct tdoa_fit_options options = tdoa_fit_from_slot(
        setup->earth, epoch,
        dated_at(&setup->network->satellite.slot_deg, earth_utc(setup->earth, epoch)),
        (struct station_errors){settings->bias_sigma_ns, settings->clock_sigma_ns,
                                settings->clock_tau_s});
    options.search = settings->find_burns;
    options.for_history = setup->summarising;
    if (settings->empirical)
        tdoa_fit_free_empirical(&options);
    return options;
}

bool arc_fit_gravity(const struct orbit_setup *setup, struct tai epoch,
                     struct gravity_field **gravity, struct error *error)
{
    *gravity = NULL;
    if (!setup->gravity)
        return true;
    struct tdoa_fit_options options = arc_fit_options(setup, epoch);
    *gravity = icgem_field(setup->gravity, earth_utc(setup->earth, epoch),
                           orbit_perigee_m(&options.start), error);
    return *gravity != NULL;
}

bool arc_fit(const struct orbit_setup *setup, struct selection *selection, struct tai epoch,
             struct tdoa_fit *fit, struct error *why)
{
    const struct orbit_settings *settings = &setup->network->orbit;
    struct tdoa_fit_options options = arc_fit_options(setup, epoch);
    struct gravity_field *gravity;
    if (!arc_fit_gravity(setup, epoch, &gravity, why))
        return false;
    if (gravity)
        options.start.forces.gravity = gravity;
    bool ok = settings->model == ORBIT_MODEL_ORIGINAL
                  ? tdoa_fit_original(setup->earth, &selection->baselines, &options.start, fit, why)
                  : fit_or_steady(setup, selection, &options, fit, why);
    fit->own_gravity = gravity;
    return ok && is_in_view(setup, &selection->arc, fit, why);
}

bool arc_fit_widen(const struct orbit_setup *setup, const struct selection *selection,
                   struct tdoa_fit *fit, struct error *why)
{
    return setup->network->orbit.model == ORBIT_MODEL_ORIGINAL ||
           poor_fit_widen(setup->earth, &selection->arc, selection->span, fit, why);
}

void arc_fit_tell(const struct orbit_setup *setup, const struct tdoa_fit *fit, const char *label,
                  struct utc_span span, const struct notes *notes)
{
    for (size_t i = 0; i < fit->jump_count; i++)
        note(notes, NOTE_WARNING,
             "%s: all stations jump at %s, as when a neighbour takes over the transponder; the arc "
             "is split there, and only the part that holds the orbit's epoch is fitted",
             label, utc_format(earth_utc(setup->earth, fit->jumps[i]), 0).text);
    for (const struct fitted_step *step = fit->steps; step < fit->steps + fit->step_count; step++) {
        struct utc time = earth_utc(setup->earth, step->time);
        if (utc_span_holds(span, time))
            note(notes, NOTE_WARNING, "%s: the clock of %s steps by %+.1f ns at %s", label,
                 setup->network->stations[step->station].name, step->size.value_ns,
                 utc_format(time, 0).text);
    }
    for (size_t i = 0; i < fit->orbit.burn_count; i++) {
        const double *dv_m_s = fit->orbit.burns[i].dv_m_s;
        struct utc time = earth_utc(setup->earth, fit->orbit.burns[i].time);
        if (!fit->found[i] || fit->doubt[0] || !utc_span_holds(span, time))
            continue;
        if (!fit_result_has_size(fit, i))
            note(notes, NOTE_WARNING,
                 "%s: this fit cannot size the burn near %s, which is within its error", label,
                 utc_format(time, 0).text);
        else
            note(notes, NOTE_INFO, "%s: found a burn at %s, of %.3f, %.3f, %.3f m/s in R, T, N",
                 label, utc_format(time, 0).text, dv_m_s[0], dv_m_s[1], dv_m_s[2]);
    }
    if (fit->doubt[0])
        note(notes, NOTE_WARNING, "%s: poor orbit: %s", label, fit->doubt);
}

struct fitted_orbit arc_fit_result(const struct orbit_setup *setup,
                                   const struct selection *selection, const struct tdoa_fit *fit,
                                   const struct trajectory *trajectory)
{
    struct tai last = selection->arc.bins[selection->arc.bin_count - 1].time;
    return (struct fitted_orbit){setup,
                                 &fit->orbit,
                                 fit->whole_covariance,
                                 fit->doubt,
                                 trajectory,
                                 selection->span,
                                 earth_utc(setup->earth, last),
                                 ORBIT_OEM_STEP_S,
                                 selection->day->day,
                                 setup->table ? "table" : "averages",
                                 fit->orbit.burn_count,
                                 fit->found,
                                 NULL,
                                 NAN,
                                 NAN,
                                 NAN,
                                 fit->own_covariance,
                                 fit->shared_with,
                                 fit->has_gap_burn ? &fit->gap_burn : NULL,
                                 fit->unseen,
                                 fit->own_unseen};
}
