/* The errors to expect of a network, as it is and with one more site. */
#include "host/tools/plan/plan.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/geo/vec3.h"
#include "host/results/cells.h"
#include "host/stages/downlink.h"
#include "host/tools/plan/candidates.h"
#include "od/plan/dish.h"
#include "od/plan/forecast.h"

struct planner {
    const struct job *job;
    struct earth *earth;
    struct forecast_options options;
    double slot_m[3];
    struct geodetic places[LIMIT_STATIONS]; /* of the stations that see the satellite */
    size_t count;
    struct forecast own;
    struct trial {
        const struct candidate *site;
        double elevation_deg;
        struct forecast forecast;
    } * trials;
};

static bool sees_slot(const struct planner *self, const char *name, double elevation_deg)
{
    if (elevation_deg <= 0)
        note(self->job->notes, NOTE_WARNING,
             "%s cannot see the satellite, which is %.1f degrees below its horizon", name,
             -elevation_deg);
    return elevation_deg > 0;
}

static void gather(struct planner *self, const struct job *job, const struct plan_options *options)
{
    const struct network *network = job->network;
    const struct orbit_settings *orbit = &network->orbit;
    *self = (struct planner){
        .job = job,
        .options = {.day = options->day,
                    .arc_days = orbit_settings_days(orbit),
                    .bin_s = network->average.bin_s,
                    .longitude_deg = network->satellite.longitude_deg,
                    .inclination_deg = options->inclination_deg,
                    .jitter_ns = options->jitter_ns,
                    .frequency_hz = downlink_set_hz(network),
                    .errors = {orbit->bias_sigma_ns, orbit->clock_sigma_ns, orbit->clock_tau_s},
                    .empirical = orbit->empirical},
    };
    geodesy_slot_itrf(network->satellite.longitude_deg, self->slot_m);
    for (size_t i = 0; i < network->station_count; i++) {
        struct geodetic place = station_place(&network->stations[i], options->time);
        if (sees_slot(self, network->stations[i].name,
                      dish_towards(place, self->slot_m).elevation_deg))
            self->places[self->count++] = place;
    }
}

/* Destroy the planner's Earth even after a failure. */
static bool forecast_own(struct planner *self, struct error *error)
{
    const struct job *job = self->job;
    const struct orbit_settings *orbit = &job->network->orbit;
    self->earth = earth_create(NULL, error);
    if (!self->earth ||
        !forecast_make(self->earth, self->places, self->count, &self->options, &self->own, error))
        return false;
    const double *sigma_m = self->own.orbit_m;
    if (!isnan(sigma_m[0]))
        note(job->notes, NOTE_INFO,
             "plan: %zu stations and arc_days = %d give an orbit within R %.1f, T %.1f, N %.1f m "
             "(1 sigma)",
             self->count, orbit_settings_days(orbit), sigma_m[0], sigma_m[1], sigma_m[2]);
    if (self->own.doubt[0])
        note(job->notes, NOTE_WARNING, "the network would give %s orbit: %s",
             isnan(sigma_m[0]) ? "no" : "a poor", self->own.doubt);
    if (self->count >= 2 && self->count < (size_t)orbit->min_stations)
        note(job->notes, NOTE_WARNING, "`orbit` would need orbit.min_stations = %zu", self->count);
    return true;
}

static void put_sigmas(FILE *out, const double sigma_m[3])
{
    cells_write_numbers(out, sigma_m, 3, 2);
    cells_write_numbers(out, (double[]){vec3_norm(sigma_m)}, 1, 2);
}

bool plan_errors(const struct job *job, const struct plan_options *options, FILE *out,
                 struct error *error)
{
    struct planner self;
    gather(&self, job, options);
    bool ok = forecast_own(&self, error);
    earth_destroy(&self.earth);
    if (!ok || !out)
        return ok;
    if (isnan(self.own.position_m[0]))
        note(job->notes, NOTE_INFO, "plan: positions need four stations that are not on one line");
    fputs("result,sigma_r_m,sigma_t_m,sigma_n_m,sigma_m\nposition_scatter", out);
    put_sigmas(out, self.own.scatter_m);
    fputs("\nposition", out);
    put_sigmas(out, self.own.position_m);
    fputs("\norbit", out);
    put_sigmas(out, self.own.orbit_m);
    fputc('\n', out);
    return true;
}

static bool try_site(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    const struct planner *self = context;
    struct trial *trial = &self->trials[item];
    struct geodetic places[LIMIT_STATIONS];
    memcpy(places, self->places, sizeof places);
    places[self->count] = trial->site->place;
    return forecast_make(self->earth, places, trial->elevation_deg > 0 ? self->count + 1 : 0,
                         &self->options, &trial->forecast, error);
}

/* Those with no orbit come last, and equals keep the table's order. */
static int compare_trials(const void *first, const void *second)
{
    const struct trial *a = first, *b = second;
    double a_m = fmin(vec3_norm(a->forecast.orbit_m), INFINITY);
    double b_m = fmin(vec3_norm(b->forecast.orbit_m), INFINITY);
    return a_m != b_m ? (a_m > b_m) - (a_m < b_m) : (a->site > b->site) - (a->site < b->site);
}

static bool rank_sites(struct planner *self, const struct candidates *list, FILE *out,
                       struct error *error)
{
    if (self->count == LIMIT_STATIONS)
        return FAIL_USAGE(error, "%s already has %d stations, the most that a network can",
                          self->job->network->path, LIMIT_STATIONS);
    self->trials = array_create(list->count, sizeof *self->trials, error);
    if (!self->trials)
        return false;
    size_t seeing = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct trial *trial = &self->trials[i];
        trial->site = &list->sites[i];
        trial->elevation_deg = dish_towards(trial->site->place, self->slot_m).elevation_deg;
        seeing += sees_slot(self, trial->site->cell, trial->elevation_deg);
    }
    if (seeing == 0)
        return FAIL(error, "none of the sites can see the satellite");
    if (!parallel_for(list->count, parallel_cores(), try_site, self, error))
        return false;
    qsort(self->trials, list->count, sizeof *self->trials, compare_trials);
    fputs(
        "name,elevation_deg,sigma_r_m,sigma_t_m,sigma_n_m,sigma_m,gain_percent,position_sigma_m\n",
        out);
    for (const struct trial *trial = self->trials; trial < self->trials + list->count; trial++) {
        const struct forecast *with = &trial->forecast;
        double gain = 1 - vec3_norm(with->orbit_m) / vec3_norm(self->own.orbit_m);
        fputs(trial->site->cell, out);
        cells_write_numbers(out, &trial->elevation_deg, 1, 2);
        put_sigmas(out, with->orbit_m);
        cells_write_numbers(out, (double[]){100 * gain, vec3_norm(with->position_m)}, 2, 1);
        fputc('\n', out);
    }
    return true;
}

bool plan_candidates(const struct job *job, const struct plan_options *options, const char *path,
                     FILE *out, struct error *error)
{
    struct candidates list;
    struct planner self;
    gather(&self, job, options);
    bool ok = candidates_read(path, &list, job->notes, error) && forecast_own(&self, error) &&
              rank_sites(&self, &list, out, error);
    free(self.trials);
    earth_destroy(&self.earth);
    candidates_release(&list);
    return ok;
}
