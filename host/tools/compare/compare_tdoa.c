/* Measured minus computed TDOA, against an outside orbit. */
#include "host/tools/compare/compare.h"

#include <stdlib.h>

#include "core/base/array.h"
#include "host/results/cells.h"
#include "host/tools/common/measured_tdoa.h"
#include "host/tools/common/reference_orbit.h"
#include "host/tools/common/statistics.h"

/* Rows that agree almost exactly must not make outliers of ordinary ones. */
static const double LEAST_OUTLIER_NS = 10;

struct residuals {
    double *ns;
    size_t count, capacity;
};

struct comparison {
    const struct network *network;
    struct reference_orbit orbit;
    FILE *out;
    struct residuals *baselines; /* by station_pair_number; NULL unless for a summary */
    size_t rows;
};

static bool take_residual(struct comparison *self, struct utc time,
                          const struct baseline_delay *row, double residual_ns, struct error *error)
{
    const struct network *network = self->network;
    if (self->baselines) {
        struct residuals *list = &self->baselines[station_pair_number(
            network->station_count, row->station, row->reference)];
        if (!ARRAY_RESERVE(list->ns, list->capacity, list->count + 1, error))
            return false;
        list->ns[list->count++] = residual_ns;
        return true;
    }
    if (self->rows++ == 0)
        fputs("time,station,reference,residual_ns,sigma_ns\n", self->out);
    fprintf(self->out, "%s,%s,%s", utc_format_short(time).text,
            network->stations[row->station].cell, network->stations[row->reference].cell);
    cells_write_numbers(self->out, (double[]){residual_ns, row->sigma_ns}, 2, 3);
    fputc('\n', self->out);
    return true;
}

static bool take_bin(void *context, const struct bin *bin, struct error *error)
{
    struct comparison *self = context;
    if (!reference_orbit_seek(&self->orbit, bin->time))
        return true;
    for (size_t i = 0; i < bin->count; i++) {
        const struct baseline_delay *row = &bin->baselines[i];
        double computed_ns, slope;
        if (!reference_orbit_tdoa(&self->orbit, row->station, row->reference, &computed_ns, &slope,
                                  error) ||
            !take_residual(self, bin->time, row, row->tdoa_ns - computed_ns, error))
            return false;
    }
    return true;
}

static bool summarise(const struct comparison *self, struct error *error)
{
    const struct station *stations = self->network->stations;
    size_t count = self->network->station_count;
    fputs("station,reference,count,outliers,mean_ns,sd_ns,mean_m,sd_m\n", self->out);
    for (size_t i = 0; i < station_pair_count(count); i++) {
        const struct residuals *list = &self->baselines[i];
        struct moments moments;
        if (list->count == 0)
            continue;
        if (!robust_moments(list->ns, list->count, LEAST_OUTLIER_NS, &moments, error))
            return false;
        struct station_pair ends = station_pair_of(count, i);
        fprintf(self->out, "%s,%s,%zu,%zu", stations[ends.station].cell,
                stations[ends.reference].cell, moments.count, list->count - moments.count);
        double sd_ns = moments_sd(&moments), m_per_ns = 1e-9 * LIGHT_M_PER_S;
        cells_write_numbers(
            self->out, (double[]){moments.mean, sd_ns, moments.mean * m_per_ns, sd_ns * m_per_ns},
            4, 3);
        fputc('\n', self->out);
    }
    return true;
}

bool compare_tdoa(const struct job *job, const struct compare_options *options, FILE *out,
                  struct error *error)
{
    struct measured_tdoa input = {.network = job->network,
                                  .path = options->input ? options->input : job->out_dir,
                                  .span = job->span,
                                  .notes = job->notes};
    struct utc_span days;
    if (!network_require_geometry(job->network, error) || !measured_tdoa_days(&input, &days, error))
        return false;
    size_t pairs = station_pair_count(job->network->station_count);
    struct comparison self = {.network = job->network, .out = out};
    if (options->summary && !(self.baselines = array_create(pairs, sizeof *self.baselines, error)))
        return false;
    bool ok = reference_orbit_open(&self.orbit, job, options->orbit, days, error) &&
              measured_tdoa_visit(&input, &(struct bin_sink){take_bin, &self}, error) &&
              reference_orbit_check_coverage(&self.orbit, error) &&
              (!self.baselines || summarise(&self, error));
    for (size_t i = 0; self.baselines && i < pairs; i++)
        free(self.baselines[i].ns);
    free(self.baselines);
    reference_orbit_close(&self.orbit);
    return ok;
}
