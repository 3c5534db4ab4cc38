/* With h a reading tagged t, and B the model's field along the orbit, the residual is
 *
 *     |h - offset| - scale |B(t + shift)|,
 *
 * as in the calibration without attitude of Alonso and Shuster (TWOSTEP, 2002). The strength
 * repeats along the orbit, so the shift has many minima, and a grid is searched first. */
#include "od/attitude/strength.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

enum { PARAMETERS = CALIBRATION_PARAMETERS, SEARCH_READINGS = 400 };

/* The strength in low orbit takes ten times as long to change its course. */
static const double search_step_s = 60;

struct strengths {
    struct readings field;
    const struct track *track;
    size_t stride; /* every such reading is looked at */
    bool *in_use;
    double *scratch;
    double noise_nt, median_noise_nt;
    size_t used, covered;
    double weights; /* of those in use */
};

void calibration_priors(double most_shift_s, struct parameter priors[CALIBRATION_PARAMETERS])
{
    priors[CALIBRATION_SHIFT] = (struct parameter){.prior_sigma = most_shift_s / 3};
    for (int i = 0; i < 3; i++)
        priors[CALIBRATION_OFFSET + i] = (struct parameter){.prior_sigma = SENSOR_OFFSET_PRIOR_NT};
    priors[CALIBRATION_SCALE] = (struct parameter){1, 1, SENSOR_SCALE_PRIOR};
}

/* Scaled to a weight of 1, as is `row`. */
static double residual_nt(const struct strengths *self, size_t index, const double values[],
                          double row[PARAMETERS])
{
    const struct reading *reading = &self->field.at[index];
    double model_nt[3], change_nt_s[3], measured_nt[3], root = sqrt(reading->weight);
    track_field(self->track, reading->time_s + values[CALIBRATION_SHIFT], model_nt, change_nt_s);
    vec3_subtract(reading->value, values + CALIBRATION_OFFSET, measured_nt);
    double model = fmax(vec3_norm(model_nt), 1e-9), measured = fmax(vec3_norm(measured_nt), 1e-9);
    double scale = values[CALIBRATION_SCALE];
    row[CALIBRATION_SHIFT] = root * scale * vec3_dot(model_nt, change_nt_s) / model;
    vec3_scale(root / measured, measured_nt, row + CALIBRATION_OFFSET);
    row[CALIBRATION_SCALE] = root * model;
    return root * (measured - scale * model);
}

static void accumulate(void *context, const double values[], struct normal_equations *normal)
{
    const struct strengths *self = context;
    double row[PARAMETERS];
    for (size_t i = 0; i < self->field.count; i += self->stride)
        if (self->in_use[i])
            normal_equations_add(normal, row, residual_nt(self, i, values, row),
                                 1 / (self->noise_nt * self->noise_nt));
}

static bool is_covered(const struct strengths *self, size_t index, double shift_s)
{
    return track_holds(self->track, self->field.at[index].time_s + shift_s);
}

static bool screen(void *context, const double values[])
{
    struct strengths *self = context;
    double row[PARAMETERS], squares = 0;
    self->used = self->covered = 0;
    for (size_t i = 0; i < self->field.count; i += self->stride)
        if (is_covered(self, i, values[CALIBRATION_SHIFT]))
            self->scratch[self->covered++] = fabs(residual_nt(self, i, values, row));
    self->median_noise_nt =
        fmax(SENSOR_NOISE_LEAST_NT, sensor_noise(self->scratch, self->covered, 1));
    bool changed = false;
    self->weights = 0;
    for (size_t i = 0; i < self->field.count; i += self->stride) {
        double off_nt = residual_nt(self, i, values, row);
        bool in_use = is_covered(self, i, values[CALIBRATION_SHIFT]) &&
                      fabs(off_nt) <= sensor_wild_sigmas(1) * self->median_noise_nt;
        changed |= in_use != self->in_use[i];
        self->in_use[i] = in_use;
        self->used += in_use;
        self->weights += in_use ? self->field.at[i].weight : 0;
        squares += in_use ? off_nt * off_nt : 0;
    }
    double freedom = fmax(1, (double)self->used - PARAMETERS);
    double noise_nt = fmax(SENSOR_NOISE_LEAST_NT, sqrt(squares / freedom));
    changed |= fabs(noise_nt - self->noise_nt) > 0.01 * noise_nt;
    self->noise_nt = noise_nt;
    return changed;
}

static bool fit_calibration(struct strengths *self, struct parameter parameters[],
                            double covariance[], struct error *error)
{
    struct least_squares_problem problem = {.context = self,
                                            .count = PARAMETERS,
                                            .accumulate = accumulate,
                                            .screen = screen,
                                            .trials_max = SENSOR_TRIALS_MAX};
    return least_squares_fit(&problem, parameters,
                             &(struct least_squares_result){.covariance = covariance}, error);
}

static double median_strength_nt(const struct strengths *self, bool of_model)
{
    for (size_t i = 0; i < self->field.count; i++) {
        double model_nt[3], change_nt_s[3];
        track_field(self->track, self->field.at[i].time_s, model_nt, change_nt_s);
        self->scratch[i] = vec3_norm(of_model ? model_nt : self->field.at[i].value);
    }
    return gsl_stats_median(self->scratch, 1, self->field.count);
}

static size_t count_in_span(const struct strengths *self, double shift_s)
{
    return readings_between(self->field, -shift_s, self->track->span_s - shift_s).count;
}

/* Fits the rest at each shift of a grid, on a share of the readings, and leaves the best in
 * `best`. A shift that moves most readings off the orbit or the span is not tried. */
static void search(struct strengths *self, double most_shift_s, struct parameter best[PARAMETERS])
{
    self->stride = 1 + self->field.count / SEARCH_READINGS;
    double least = INFINITY, covariance[PARAMETERS * PARAMETERS];
    calibration_priors(most_shift_s, best);
    int steps = (int)(most_shift_s / search_step_s);
    for (int step = -steps; step <= steps; step++) {
        double shift_s = step * search_step_s;
        struct parameter trial[PARAMETERS];
        calibration_priors(0, trial);
        trial[CALIBRATION_SHIFT].value = shift_s;
        struct error lost;
        if (2 * count_in_span(self, shift_s) < count_in_span(self, 0) ||
            !fit_calibration(self, trial, covariance, &lost) ||
            2 * self->covered * self->stride < self->field.count)
            continue;
        /* Minus twice the log of the odds, so that a short arc keeps to a likely calibration. */
        double cost = 2 * (double)self->field.count / (double)self->stride *
                      log(fmin(self->noise_nt, 2 * self->median_noise_nt));
        for (int i = 0; i < PARAMETERS; i++)
            if (best[i].prior_sigma > 0)
                cost += pow((trial[i].value - best[i].prior) / best[i].prior_sigma, 2);
        for (int i = 0; i < PARAMETERS && cost < least; i++)
            best[i].value = trial[i].value;
        least = fmin(least, cost);
    }
    self->stride = 1;
}

static double find_correlation(const struct strengths *self, const double values[])
{
    double row[PARAMETERS], squares = 0, blocks = 0;
    for (size_t i = 0; i < self->field.count;) {
        double sum_nt = 0, weights = 0, end_s = self->field.at[i].time_s + SENSOR_BLOCK_S;
        for (; i < self->field.count && self->field.at[i].time_s < end_s; i++) {
            double weight = self->in_use[i] ? self->field.at[i].weight : 0;
            sum_nt += sqrt(weight) * residual_nt(self, i, values, row);
            weights += weight;
        }
        squares += weights > 0 ? sum_nt * sum_nt / weights : 0;
        blocks += weights > 0;
    }
    return sensor_correlation(squares, blocks, self->noise_nt);
}

static bool solve(struct strengths *self, double most_shift_s, struct strength_fit *fit,
                  struct error *error)
{
    double field_nt = median_strength_nt(self, true), read_nt = median_strength_nt(self, false);
    if (read_nt < field_nt / 3 || read_nt > 3 * field_nt + SENSOR_OFFSET_PRIOR_NT)
        return FAIL(error,
                    "the readings are about %.4g nT where IGRF has %.0f nT; are they in another "
                    "unit than their columns say, or is this another satellite's orbit?",
                    read_nt, field_nt);
    struct parameter parameters[PARAMETERS];
    double covariance[PARAMETERS * PARAMETERS];
    search(self, most_shift_s, parameters);
    if (!fit_calibration(self, parameters, covariance, error))
        return FAIL_AT(error, "fitting the field's strength");
    double scale = parameters[CALIBRATION_SCALE].value;
    if (self->noise_nt > 0.1 * field_nt || scale < 0.6 || scale > 1.6 ||
        self->used < SENSOR_READINGS_LEAST)
        return FAIL(error,
                    "the field's strength does not follow IGRF: %.0f nT of %.0f nT are left, at a "
                    "scale of %.2f; is the orbit right, and the clock within %g s of UTC?",
                    self->noise_nt, field_nt, scale, most_shift_s);
    *fit =
        (struct strength_fit){.noise_nt = self->noise_nt,
                              .rms_nt = self->noise_nt * sqrt((double)self->used / self->weights),
                              .field_nt = field_nt,
                              .used = self->used,
                              .wild = self->covered - self->used};
    double values[PARAMETERS];
    for (size_t i = 0; i < PARAMETERS; i++)
        values[i] = parameters[i].value;
    double correlation = find_correlation(self, values);
    for (size_t i = 0; i < PARAMETERS; i++)
        fit->calibration[i] =
            (struct estimate){values[i], sqrt(correlation * covariance[i * PARAMETERS + i])};
    return true;
}

bool strength_fit(struct readings field, const struct track *track, double most_shift_s,
                  struct strength_fit *fit, struct error *error)
{
    field = readings_between(field, track->from_s, track->to_s);
    if (field.count < SENSOR_READINGS_LEAST)
        return FAIL(error, "only %zu readings are from the time of the rates; %d are needed",
                    field.count, SENSOR_READINGS_LEAST);
    struct strengths self = {.field = field,
                             .track = track,
                             .in_use = array_create(field.count, sizeof *self.in_use, error),
                             .scratch = array_create(field.count, sizeof *self.scratch, error)};
    bool ok = self.in_use && self.scratch && solve(&self, most_shift_s, fit, error);
    free(self.in_use);
    free(self.scratch);
    return ok;
}

bool strength_admits(const struct strength_fit *fit, const struct track *track,
                     struct reading reading)
{
    double values[PARAMETERS], row[PARAMETERS];
    for (int i = 0; i < PARAMETERS; i++)
        values[i] = fit->calibration[i].value;
    struct strengths one = {.field = {&reading, 1}, .track = track};
    return fabs(residual_nt(&one, 0, values, row)) <= sensor_wild_sigmas(1) * fit->noise_nt;
}
