/* A witness measures
 *
 *     y = b + k 1 + l L + its transponder's delays + noise,
 *
 * with b the biases, L its longitude's combination, k free, and l free or known. With W its
 * weights, it adds W - u u' - v v' to the normal matrix, where u and v eliminate k and l. */
#include "od/joint/biases.h"

#include <math.h>
#include <string.h>

#include "od/estimate/fit_result.h"
#include "od/joint/residuals.h"

/* A known orbit is refuted if it adds so much to the chi-square. So is any other that comes within
 * the second figure of it, since nothing then tells which of them is wrong. */
static const double refuting_rise = 20, telling_rise = 9;
static const double least_sigma_ns = 0.01, most_sigma_ns = 1e4;

bool bias_witness_hear(struct bias_witness *witness, const struct window *window, struct tai time,
                       struct error *error)
{
    const size_t stations = window->input.days[0]->points.station_count;
    struct term offsets[LIMIT_STATIONS];
    struct station_offset own[LIMIT_STATIONS];
    joint_offsets(window, time, offsets);
    joint_own_offsets(window, time, own);
    *witness = (struct bias_witness){.known = {0, INFINITY}};
    memcpy(witness->longitude, window->longitude, sizeof witness->longitude);
    for (size_t s = 0; s < stations; s++) {
        /* Only differences are measured, so half the variance of one is taken. */
        size_t other = (s + 1) % stations;
        while (other != s && window->longitude[other] == 0)
            other = (other + 1) % stations;
        struct term difference = {0, offsets[s].plus, offsets[other].plus};
        double variance_ns2 = INFINITY;
        if (window->longitude[s] != 0 &&
            !window_covariance(window, &difference, 1, &variance_ns2, error))
            return false;
        double value_ns = offsets[s].value - own[s].value_ns;
        witness->biases[s] = (struct station_offset){
            value_ns, hypot(sqrt(window_scatter(window) * variance_ns2 / 2), own[s].sigma_ns)};
        witness->priors[s] = (struct station_offset){
            value_ns - window->solution.biases[s].value + window->priors[s].value_ns,
            fmin(fmax(window->priors[s].sigma_ns, least_sigma_ns), most_sigma_ns)};
    }
    return true;
}

struct solver {
    struct bias_witness *witnesses;
    size_t count, stations;
    struct station_offset priors[LIMIT_STATIONS]; /* the sigma is 0 for a station not in use */
    double transponder_sigma_ns;
    double noise_excess, prior_excess;
    /* Of the last solve: */
    struct envelope factor;
    double changes_ns[LIMIT_STATIONS]; /* from the priors */
    double chi_square, prior_chi_square;
};

static void add_witness(struct solver *self, const struct bias_witness *witness, bool believed)
{
    const size_t n = self->stations;
    double weights[LIMIT_STATIONS], y[LIMIT_STATIONS], v[LIMIT_STATIONS] = {0};
    double total = 0, mean = 0, mean_y = 0, along = 0;
    double square = believed ? 1 / pow(witness->known.sigma_ns, 2) : 0;
    for (size_t s = 0; s < n; s++) {
        weights[s] = 1 / self->noise_excess /
                     (pow(witness->biases[s].sigma_ns, 2) + pow(self->transponder_sigma_ns, 2));
        y[s] = witness->biases[s].value_ns + witness->known.value_ns * witness->longitude[s] -
               self->priors[s].value_ns;
        total += weights[s];
        mean += weights[s] * witness->longitude[s];
        mean_y += weights[s] * y[s];
    }
    for (size_t s = 0; total > 0 && s < n; s++) {
        v[s] = weights[s] * (witness->longitude[s] - mean / total);
        y[s] -= mean_y / total;
        square += v[s] * (witness->longitude[s] - mean / total);
        along += v[s] * y[s];
    }
    for (size_t j = 0; total > 0 && square > 0 && j < n; j++) {
        double right = weights[j] * y[j] - v[j] * along / square, *row = self->factor.lower + j * n;
        for (size_t k = 0; k <= j; k++)
            row[k] -= weights[j] * weights[k] / total + v[j] * v[k] / square;
        row[j] += weights[j];
        self->changes_ns[j] += right;
        self->chi_square += right * y[j];
    }
}

/* With the known orbits that stand, but for that of `doubted`; with none if that is SIZE_MAX. */
static bool solve(struct solver *self, size_t doubted, struct error *error)
{
    const size_t n = self->stations;
    if (!envelope_clear(&self->factor, n, error))
        return false;
    memset(self->changes_ns, 0, sizeof self->changes_ns);
    self->chi_square = self->prior_chi_square = 0;
    double weights[LIMIT_STATIONS];
    for (size_t s = 0; s < n; s++) {
        double sigma_ns = fmax(self->priors[s].sigma_ns, least_sigma_ns);
        self->factor.lower[s * (n + 1)] = weights[s] =
            1 / (self->prior_excess * sigma_ns * sigma_ns);
    }
    for (size_t i = 0; i < self->count; i++)
        add_witness(self, &self->witnesses[i],
                    doubted != SIZE_MAX && i != doubted && self->witnesses[i].refuted_ns == 0);
    if (!envelope_factorise(&self->factor))
        return FAIL(error, "the stations' biases have no common solution");
    envelope_forward(&self->factor, self->changes_ns);
    for (size_t s = 0; s < n; s++)
        self->chi_square -= self->changes_ns[s] * self->changes_ns[s];
    envelope_backward(&self->factor, self->changes_ns);
    for (size_t s = 0; s < n; s++)
        self->prior_chi_square += weights[s] * self->changes_ns[s] * self->changes_ns[s];
    return true;
}

/* Takes the priors, and widens them and the noise to what the witnesses show by themselves. */
static bool weigh(struct solver *self, struct error *error)
{
    size_t used = 0, measured = 0;
    for (const struct bias_witness *own = self->witnesses; own < self->witnesses + self->count;
         own++) {
        size_t heard = 0;
        for (size_t s = 0; s < self->stations; s++) {
            heard += own->longitude[s] != 0;
            if (own->longitude[s] == 0 || self->priors[s].sigma_ns > 0)
                continue;
            self->priors[s] = own->priors[s];
            used++;
        }
        measured += heard > 2 ? heard - 2 : 0;
    }
    self->noise_excess = self->prior_excess = 1;
    for (int round = 0; round < 3; round++) {
        if (!solve(self, SIZE_MAX, error))
            return false;
        self->noise_excess *= fit_result_bias_excess(self->chi_square - self->prior_chi_square,
                                                     measured + 3 > used ? measured + 3 - used : 0);
        self->prior_excess *= fit_result_bias_excess(self->prior_chi_square, used);
    }
    return true;
}

static double known_miss_ns(const struct solver *self, const struct bias_witness *witness)
{
    double miss_ns = witness->known.value_ns;
    for (size_t s = 0; s < self->stations; s++)
        miss_ns += witness->longitude[s] *
                   (witness->biases[s].value_ns - self->priors[s].value_ns - self->changes_ns[s]);
    return fabs(miss_ns);
}

/* Leaves the solution of those that stand. */
static bool refute(struct solver *self, struct error *error)
{
    for (;;) {
        double without[LIMIT_SATELLITES] = {0}, misses_ns[LIMIT_SATELLITES] = {0}, least = INFINITY;
        for (size_t i = 0; i < self->count; i++) {
            without[i] = INFINITY;
            if (isinf(self->witnesses[i].known.sigma_ns) || self->witnesses[i].refuted_ns > 0)
                continue;
            if (!solve(self, i, error))
                return false;
            without[i] = self->chi_square;
            misses_ns[i] = known_miss_ns(self, &self->witnesses[i]);
            least = fmin(least, without[i]);
        }
        if (!solve(self, self->count, error))
            return false;
        if (!(self->chi_square - least > refuting_rise))
            return true;
        for (size_t i = 0; i < self->count; i++)
            if (without[i] < least + telling_rise)
                self->witnesses[i].refuted_ns = fmax(misses_ns[i], least_sigma_ns);
    }
}

bool fleet_biases_solve(struct bias_witness witnesses[], size_t count, size_t stations,
                        double transponder_sigma_ns, struct fleet_biases *biases,
                        struct error *error)
{
    struct solver self = {witnesses, count, stations, .transponder_sigma_ns = transponder_sigma_ns};
    bool ok = weigh(&self, error) && refute(&self, error), calibrated = false;
    for (struct bias_witness *own = witnesses; ok && own < witnesses + count; own++) {
        double root[LIMIT_STATIONS];
        memcpy(root, own->longitude, sizeof root);
        envelope_forward(&self.factor, root);
        for (size_t s = 0; s < stations; s++)
            own->longitude_sigma_ns = hypot(own->longitude_sigma_ns, root[s]);
        calibrated |= isfinite(own->known.sigma_ns) && own->refuted_ns == 0;
    }
    /* Biases beyond their priors are a fault of the settings, which each satellite must still show.
     */
    bool learnt = calibrated || (count > 1 && self.prior_excess == 1);
    for (size_t s = 0; s < stations; s++)
        biases->values_ns[s] = learnt && self.priors[s].sigma_ns > 0
                                   ? self.priors[s].value_ns + self.changes_ns[s]
                                   : NAN;
    biases->transponder_sigma_ns = transponder_sigma_ns * sqrt(self.noise_excess);
    envelope_release(&self.factor);
    return ok;
}

/* The held combination is that of the priors. They are widened if the window's own measure of the
 * other combinations is far from them, as its transponder's delays are then large. */
bool fleet_biases_apply(const struct fleet_biases *biases, double longitude_sigma_ns,
                        struct tai time, struct window *window, struct error *error)
{
    const size_t stations = window->input.days[0]->points.station_count;
    struct term offsets[LIMIT_STATIONS];
    struct station_offset own[LIMIT_STATIONS];
    joint_offsets(window, time, offsets);
    joint_own_offsets(window, time, own);
    double sum_ns = 0, along_ns = 0, square_ns2 = 0, variance_ns2 = 0;
    size_t used = 0;
    for (size_t s = 0; s < stations; s++) {
        if (isnan(biases->values_ns[s]) || window->longitude[s] == 0)
            continue;
        double apart_ns = biases->values_ns[s] + own[s].value_ns - offsets[s].value;
        window->priors[s] = (struct station_offset){
            window->solution.biases[s].value + apart_ns,
            hypot(hypot(longitude_sigma_ns, biases->transponder_sigma_ns), own[s].sigma_ns)};
        sum_ns += apart_ns;
        along_ns += window->longitude[s] * apart_ns;
        square_ns2 += apart_ns * apart_ns;
        variance_ns2 += pow(window->priors[s].sigma_ns, 2);
        used++;
    }
    if (used == 0)
        return true;
    square_ns2 -= sum_ns * sum_ns / (double)used + along_ns * along_ns;
    double excess = fit_result_bias_excess(square_ns2 * (double)used / variance_ns2, used);
    for (size_t s = 0; s < stations; s++)
        if (!isnan(biases->values_ns[s]))
            window->priors[s].sigma_ns *= sqrt(excess);
    return window_solve(window, error);
}
