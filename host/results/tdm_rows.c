/* A TDM need give no errors. They are then taken from the scatter of divided differences: over 7
 * neighbouring points y_i at times t_i, with w_i = 1 / prod_(j != i) (t_i - t_j),
 *
 *     d = sum_i w_i y_i / sqrt(sum_i w_i^2)
 *
 * is 0 for any polynomial of degree 5, and as noisy as one point. Sigma is 1.4826 median |d|. */
#include "host/results/tdm_rows.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "host/results/our_satellite.h"

/* Each point is compared with the polynomial through this many others. */
enum { NEIGHBOURS = 6, COMPARISONS_LEAST = 10 };

static const double least_sigma_ns = 0.1, default_sigma_ns = 10;

struct conversion {
    const struct network *network;
    struct table_choice choice;
    struct tdm_rows *rows;
    char first[TDM_NAME_SIZE]; /* the first segment's satellite */
    bool has_guessed;
};

/* |d|. Not finite if a time repeats. */
static double roughness_ns(const struct tdm_point points[NEIGHBOURS + 1])
{
    double sum = 0, squares = 0;
    for (int i = 0; i <= NEIGHBOURS; i++) {
        double weight = 1;
        for (int j = 0; j <= NEIGHBOURS; j++)
            weight /= j == i ? 1 : utc_difference_s(points[i].time, points[j].time);
        sum += weight * (points[i].tdoa_ns - points[0].tdoa_ns);
        squares += weight * weight;
    }
    return fabs(sum) / sqrt(squares);
}

static bool guess_sigma(const struct tdm_segment *segment, double *sigma_ns, struct error *error)
{
    static const double sd_per_median = 1.4826;
    double *rough_ns = array_create(segment->count, sizeof *rough_ns, error);
    if (!rough_ns)
        return false;
    size_t count = 0;
    for (size_t i = 0; i + NEIGHBOURS < segment->count; i++) {
        rough_ns[count] = roughness_ns(segment->points + i);
        count += isfinite(rough_ns[count]) != 0;
    }
    *sigma_ns = count < COMPARISONS_LEAST
                    ? default_sigma_ns
                    : fmax(least_sigma_ns, sd_per_median * gsl_stats_median(rough_ns, 1, count));
    free(rough_ns);
    return true;
}

/* A name that the settings lack is taken for the run's one satellite, if the TDM has no other. */
static bool choose(struct conversion *conversion, const char *name, int *satellite,
                   struct error *error)
{
    const struct table_choice *choice = &conversion->choice;
    int named = choice->number_of ? choice->number_of(choice->context, name) : -1;
    *satellite = named < 0 ? choice->unnamed : named;
    if (*satellite < 0)
        snprintf(conversion->rows->stranger, sizeof conversion->rows->stranger, "%s", name);
    if (!*conversion->first)
        snprintf(conversion->first, sizeof conversion->first, "%s", name);
    conversion->has_guessed |= *satellite != named;
    return !conversion->has_guessed || text_same_letters(conversion->first, name) ||
           FAIL(error,
                "a second satellite needs a [satellite NAME] for each: \"%s\" follows \"%s\"", name,
                conversion->first);
}

static bool take_segment(void *context, const struct tdm_segment *segment, struct error *error)
{
    struct conversion *conversion = context;
    struct tdm_rows *rows = conversion->rows;
    int satellite;
    if (!choose(conversion, segment->satellite, &satellite, error))
        return false;
    if (satellite < 0 || (conversion->choice.only >= 0 && satellite != conversion->choice.only))
        return true;
    struct baseline_delay delay = {
        .station = network_find_station(conversion->network, segment->station),
        .reference = network_find_station(conversion->network, segment->reference),
        .sigma_ns = segment->sigma_ns};
    if (delay.station < 0 || delay.reference < 0)
        return FAIL(error, "there is no station \"%s\" in %s",
                    delay.station < 0 ? segment->station : segment->reference,
                    conversion->network->path);
    if (delay.station == delay.reference)
        return FAIL(error, "both paths end at \"%s\"", segment->station);
    if (!(delay.sigma_ns <= BASELINE_LIMIT_NS)) {
        if (!guess_sigma(segment, &delay.sigma_ns, error))
            return false;
        rows->least_guess_ns =
            rows->most_guess_ns == 0 ? delay.sigma_ns : fmin(rows->least_guess_ns, delay.sigma_ns);
        rows->most_guess_ns = fmax(rows->most_guess_ns, delay.sigma_ns);
    }
    for (size_t i = 0; i < segment->count; i++) {
        delay.tdoa_ns = segment->points[i].tdoa_ns;
        if (!rows->take(rows->context, satellite, segment->frequency_hz, segment->points[i].time,
                        delay, error))
            return false;
    }
    return true;
}

bool tdm_rows_read(const char *path, const struct network *network, struct tdm_rows *rows,
                   struct error *error)
{
    struct leap_seconds leaps;
    struct conversion conversion = {network, our_satellite_choice(network, true), .rows = rows};
    return leap_seconds_load(LEAP_SECONDS_PATH, &leaps, error) &&
           tdm_read(path, &leaps, take_segment, &conversion, &rows->summary, error);
}

void tdm_rows_tell(const struct tdm_rows *rows, const struct notes *notes)
{
    if (*rows->stranger)
        note(notes, NOTE_WARNING,
             "segments of the TDM are left out, as the settings have no satellite \"%s\"",
             rows->stranger);
    if (rows->most_guess_ns > 0)
        note(notes, NOTE_INFO, "the TDM gives no errors; sigma_ns is taken as %.3g to %.3g",
             rows->least_guess_ns, rows->most_guess_ns);
    if (rows->summary.delayed_segments > 0)
        note(notes, NOTE_INFO, "segments of the TDM whose RECEIVE_DELAY is taken out: %zu",
             rows->summary.delayed_segments);
    if (rows->summary.other_records > 0)
        note(notes, NOTE_WARNING,
             "records of the TDM that are not supported, and not used: %zu (%s)",
             rows->summary.other_records, rows->summary.other_kinds);
}
