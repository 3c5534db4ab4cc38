/* Two stations side by side. With g the extra path to the station's antenna, l the extra length of
 * its cable and k the extra delay of its receiver and clock, the range differences are
 *
 *     as wired            d1 =  g + l + k
 *     antennas swapped    d2 = -g + l + k
 *     cables swapped      d3 =  g - l + k
 *
 * and the station's delay over the reference's is l + k. */
#include "host/tools/calibrate/calibrate.h"

#include <math.h>

#include "host/tools/calibrate/delay_series.h"
#include "host/tools/calibrate/setting_line.h"
#include "host/tools/common/measured_tdoa.h"

static const char *const RUN_NAMES[] = {"as wired", "antennas swapped", "cables swapped"};

enum part { PART_DELAY, PART_ANTENNAS, PART_CABLES, PART_RECEIVERS, PARTS };
static const double PART_FACTORS[PARTS][SIDE_RUNS] = {
    {0.5, 0.5, 0}, {0.5, -0.5, 0}, {0.5, 0, -0.5}, {0, 0.5, 0.5}};
static const char *const PART_NAMES[] = {"delay", "path to the antenna", "cable",
                                         "receiver and clock"};

struct run_reader {
    const struct calibrate_options *options;
    struct delay_series *series;
};

/* The bin's row of the two stations, turned if need be. Its TDOA is NaN if there is none. */
static struct baseline_delay row_of(const struct bin *bin, int station, int reference)
{
    for (const struct baseline_delay *row = bin->baselines; row < bin->baselines + bin->count;
         row++) {
        int sign = (row->station == station && row->reference == reference) -
                   (row->station == reference && row->reference == station);
        if (sign)
            return (struct baseline_delay){station, reference, sign * row->tdoa_ns, row->sigma_ns,
                                           0};
    }
    return (struct baseline_delay){.tdoa_ns = NAN};
}

/* The rows of the beam, or of one station's baselines, join the two only through their reference.
 * Its error cancels, so the sum of the variances is on the safe side. */
static struct baseline_delay join_rows(const struct bin *bin, int station, int reference)
{
    for (const struct baseline_delay *row = bin->baselines; row < bin->baselines + bin->count;
         row++) {
        if (row->station != station && row->reference != station)
            continue;
        int third = row->station + row->reference - station;
        struct baseline_delay ours = row_of(bin, station, third),
                              theirs = row_of(bin, reference, third);
        if (!isnan(theirs.tdoa_ns))
            return (struct baseline_delay){station, reference, ours.tdoa_ns - theirs.tdoa_ns,
                                           hypot(ours.sigma_ns, theirs.sigma_ns), 0};
    }
    return (struct baseline_delay){.tdoa_ns = NAN};
}

static bool take_bin(void *context, const struct bin *bin, struct error *error)
{
    const struct run_reader *reader = context;
    int station = reader->options->station, reference = reader->options->reference;
    struct baseline_delay row = row_of(bin, station, reference);
    if (isnan(row.tdoa_ns))
        row = join_rows(bin, station, reference);
    return isnan(row.tdoa_ns) || delay_series_add(reader->series, bin->time, row.tdoa_ns,
                                                  row.sigma_ns * row.sigma_ns, error);
}

static bool read_run(const struct job *job, const struct calibrate_options *options, size_t run,
                     struct delay_series *series, struct error *error)
{
    const struct network *network = job->network;
    struct measured_tdoa input = {network, options->runs[run].path, options->runs[run].span, true,
                                  .notes = job->notes};
    struct run_reader reader = {options, series};
    if (!measured_tdoa_visit(&input, &(struct bin_sink){take_bin, &reader}, error))
        return FAIL_AT(error, "the run %s%s", run == RUN_WIRED ? "" : "with ", RUN_NAMES[run]);
    if (series->count == 0)
        return FAIL(error, "the run %s%s: %s has no measurements between %s and %s",
                    run == RUN_WIRED ? "" : "with ", RUN_NAMES[run], input.path,
                    network->stations[options->station].name,
                    network->stations[options->reference].name);
    struct delay_estimate mean;
    if (!delay_series_weigh(series, error) ||
        !delay_series_combine(series, (double[]){1}, 1, &network->orbit, &mean, error))
        return false;
    note(job->notes, NOTE_INFO, "calibrate: %s: %.2f +- %.2f m from %zu bins; outliers: %zu",
         RUN_NAMES[run], mean.value_m, mean.sigma_m, series->count - series->outliers,
         series->outliers);
    return true;
}

static bool check_one_step(const struct station *station, const struct delay_series runs[],
                           struct error *error)
{
    const struct dated *delay = &station->delay_m;
    size_t first = setting_line_step(delay, runs[RUN_WIRED].points[0].time);
    for (size_t run = RUN_WIRED; run <= RUN_ANTENNAS_SWAPPED; run++) {
        for (size_t i = 0; i < runs[run].count; i++) {
            size_t step = setting_line_step(delay, runs[run].points[i].time);
            if (step != first)
                return FAIL_USAGE(
                    error,
                    "the delay_m of %s changes at %s, among the runs; say with --since from when "
                    "the result holds",
                    station->name,
                    utc_format_short(delay->steps[step > first ? step : first].from).text);
        }
    }
    return true;
}

static bool write_result(const struct job *job, const struct calibrate_options *options,
                         const struct delay_series runs[], FILE *out, struct error *error)
{
    const struct station *station = &job->network->stations[options->station];
    const struct station *reference = &job->network->stations[options->reference];
    if (!options->since &&
        (!check_one_step(station, runs, error) || !check_one_step(reference, runs, error)))
        return false;
    struct delay_estimate parts[PARTS];
    for (size_t part = 0; part < (options->run_count == SIDE_RUNS ? PARTS : PART_CABLES); part++) {
        if (!delay_series_combine(runs, PART_FACTORS[part], options->run_count,
                                  &job->network->orbit, &parts[part], error))
            return false;
        note(job->notes, NOTE_INFO, "calibrate: %s minus %s: %s: %.2f +- %.2f m", station->name,
             reference->name, PART_NAMES[part], parts[part].value_m, parts[part].sigma_m);
    }
    struct utc time = options->since ? *options->since : runs[RUN_WIRED].points[0].time;
    struct setting_line line;
    bool ok = setting_line_start(&line, &station->delay_m, options->since, error);
    if (ok)
        setting_line_set(&line, setting_line_step(&line.dated, time),
                         dated_at(&reference->delay_m, time) + parts[PART_DELAY].value_m,
                         parts[PART_DELAY].sigma_m, CALIBRATE_DELAY_DECIMALS);
    ok = ok &&
         setting_line_write(&line, station, "delay_m", CALIBRATE_DELAY_DECIMALS, "", out, error);
    setting_line_release(&line);
    return ok;
}

bool calibrate_delay(const struct job *job, const struct calibrate_options *options, FILE *out,
                     struct error *error)
{
    struct delay_series runs[SIDE_RUNS] = {{0}};
    bool ok = read_run(job, options, RUN_WIRED, &runs[RUN_WIRED], error) &&
              read_run(job, options, RUN_ANTENNAS_SWAPPED, &runs[RUN_ANTENNAS_SWAPPED], error) &&
              (options->run_count < SIDE_RUNS ||
               read_run(job, options, RUN_CABLES_SWAPPED, &runs[RUN_CABLES_SWAPPED], error)) &&
              write_result(job, options, runs, out, error);
    for (size_t run = 0; run < SIDE_RUNS; run++)
        delay_series_release(&runs[run]);
    return ok;
}
