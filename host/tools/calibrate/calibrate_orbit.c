/* Each station's delay as what is left of its arrivals when an outside orbit's are taken away. */
#include "host/tools/calibrate/calibrate.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/stages/downlink.h"
#include "host/tools/calibrate/delay_series.h"
#include "host/tools/calibrate/setting_line.h"
#include "host/tools/common/measured_tdoa.h"
#include "host/tools/common/reference_orbit.h"
#include "od/observe/ionosphere.h"

struct station_delay {
    struct setting_line line;
    struct delay_series *steps; /* one for each of the line's */
    double slope;               /* as in reference_orbit_tdoa */
};

struct calibration {
    const struct job *job;
    const struct calibrate_options *options;
    struct reference_orbit orbit;
    struct reducer *reducer;
    struct station_delay *delays; /* a station */
    enum baseline_fate *fates;
    size_t fate_capacity, bins_without_reference;
    bool assumed_delays;
};

static bool is_wanted(const struct calibrate_options *options, int station)
{
    return station != options->reference && (options->station < 0 || options->station == station);
}

static bool take_bin(void *context, const struct bin *bin, struct error *error)
{
    struct calibration *self = context;
    int reference = self->options->reference;
    struct station_delays delays;
    if (!reference_orbit_seek(&self->orbit, bin->time))
        return true;
    if (!ARRAY_RESERVE(self->fates, self->fate_capacity, bin->count, error) ||
        !reduce_bin(self->reducer, bin->baselines, bin->count, &delays, self->fates, error))
        return false;
    size_t base = 0;
    while (base < delays.count && delays.station[base] != reference)
        base++;
    self->bins_without_reference += base == delays.count;
    double base_ns = dated_at(&self->job->network->stations[reference].delay_m, bin->time) *
                     (1e9 / LIGHT_M_PER_S);
    for (size_t i = 0; base < delays.count && i < delays.count; i++) {
        struct station_delay *own = &self->delays[delays.station[i]];
        double computed_ns;
        if (!is_wanted(self->options, delays.station[i]))
            continue;
        if (!reference_orbit_tdoa(&self->orbit, delays.station[i], reference, &computed_ns,
                                  &own->slope, error) ||
            !delay_series_add(&own->steps[setting_line_step(&own->line.dated, bin->time)],
                              bin->time,
                              base_ns + delays.delay_ns[i] - delays.delay_ns[base] - computed_ns,
                              delays.variance_ns2[i] + delays.variance_ns2[base], error))
            return false;
    }
    return true;
}

static double ionosphere_m(const struct calibration *self, int station, struct utc time)
{
    const struct network *network = self->job->network;
    const struct sites *sites = &self->orbit.sites;
    const struct site ends[] = {sites->all[sites_find(sites, station, time)],
                                sites->all[sites_find(sites, self->options->reference, time)]};
    double frequency_hz =
        self->options->input ? downlink_set_hz(network) : downlink_of_day_hz(self->job, time.day);
    double slot_m[3];
    geodesy_slot_itrf(dated_at(&network->satellite.slot_deg, time), slot_m);
    return ionosphere_baseline_ns(frequency_hz, ends, slot_m) * 1e-9 * LIGHT_M_PER_S;
}

static bool measure_station(struct calibration *self, size_t index, bool *measured,
                            struct error *error)
{
    const struct station *station = &self->job->network->stations[index];
    struct station_delay *own = &self->delays[index];
    for (size_t step = 0; step < own->line.dated.count; step++) {
        struct delay_series *series = &own->steps[step];
        struct delay_estimate delay;
        if (series->count == 0)
            continue;
        if (!delay_series_weigh(series, error) ||
            !delay_series_combine(series, (double[]){1}, 1, &self->job->network->orbit, &delay,
                                  error))
            return false;
        delay.sigma_m =
            hypot(delay.sigma_m, ionosphere_m(self, (int)index, series->points[0].time));
        note(self->job->notes, NOTE_INFO,
             "calibrate: %s: delay_m moves by %.2f m, from %zu bins of %s to %s; outliers: %zu",
             station->name, delay.value_m - own->line.dated.steps[step].value,
             series->count - series->outliers, utc_format_day(series->points[0].time.day).text,
             utc_format_day(series->points[series->count - 1].time.day).text, series->outliers);
        setting_line_set(&own->line, step, delay.value_m, delay.sigma_m, CALIBRATE_DELAY_DECIMALS);
        *measured = true;
    }
    return true;
}

static bool write_results(struct calibration *self, FILE *out, struct error *error)
{
    const struct network *network = self->job->network;
    const char *reference = network->stations[self->options->reference].name;
    bool any = false;
    if (self->bins_without_reference > 0)
        note(self->job->notes, NOTE_INFO, "calibrate: left out %zu bins that lack %s",
             self->bins_without_reference, reference);
    for (size_t i = 0; i < network->station_count; i++) {
        bool measured = false;
        if (!is_wanted(self->options, (int)i))
            continue;
        if (!measure_station(self, i, &measured, error))
            return false;
        if (!measured) {
            note(self->job->notes, NOTE_WARNING, "%s shares no bin with %s, and gets no line",
                 network->stations[i].name, reference);
            continue;
        }
        char remark[80];
        snprintf(remark, sizeof remark, "; up to %.1f more for each km of error in the orbit",
                 self->delays[i].slope * 1000);
        if (!setting_line_write(&self->delays[i].line, &network->stations[i], "delay_m",
                                CALIBRATE_DELAY_DECIMALS, remark, out, error))
            return false;
        /* Without it the new delay_m would be taken for one that the table has had applied. */
        if (self->assumed_delays && !network->stations[i].taken_out_m.given)
            setting_line_write_kept(&network->stations[i].delay_m, "taken_out_m",
                                    "what the table has had taken out", out);
        any = true;
    }
    return any || FAIL(error, "no station could be measured against %s; --reference names another",
                       reference);
}

static bool prepare(struct calibration *self, struct error *error)
{
    const struct network *network = self->job->network;
    self->reducer = reducer_create(network->station_count, error);
    self->delays = array_create(network->station_count, sizeof *self->delays, error);
    if (!self->reducer || !self->delays)
        return false;
    for (size_t i = 0; i < network->station_count; i++) {
        struct station_delay *own = &self->delays[i];
        if (!setting_line_start(&own->line, &network->stations[i].delay_m, self->options->since,
                                error))
            return false;
        own->steps = array_create(own->line.dated.count, sizeof *own->steps, error);
        if (!own->steps)
            return false;
    }
    return true;
}

static void release(struct calibration *self)
{
    for (size_t i = 0; self->delays && i < self->job->network->station_count; i++) {
        struct station_delay *own = &self->delays[i];
        for (size_t step = 0; own->steps && step < own->line.dated.count; step++)
            delay_series_release(&own->steps[step]);
        free(own->steps);
        setting_line_release(&own->line);
    }
    free(self->delays);
    free(self->fates);
    reducer_destroy(&self->reducer);
    reference_orbit_close(&self->orbit);
}

bool calibrate_orbit(const struct job *job, const struct calibrate_options *options, FILE *out,
                     struct error *error)
{
    struct measured_tdoa input = {job->network, options->input ? options->input : job->out_dir,
                                  job->span, true, .notes = job->notes};
    if (options->since && utc_compare(*options->since, input.span.from) > 0)
        input.span.from = *options->since;
    struct calibration self = {.job = job, .options = options};
    input.assumed = &self.assumed_delays;
    struct utc_span days;
    bool ok = network_require_geometry(job->network, error) &&
              measured_tdoa_days(&input, &days, error) && prepare(&self, error) &&
              reference_orbit_open(&self.orbit, job, options->orbit, days, error) &&
              measured_tdoa_visit(&input, &(struct bin_sink){take_bin, &self}, error) &&
              reference_orbit_check_coverage(&self.orbit, error) &&
              write_results(&self, out, error);
    release(&self);
    return ok;
}
