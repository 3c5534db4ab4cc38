#include "host/tools/attitude/attitude.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/text/text.h"
#include "host/stages/orbit/results_source.h"
#include "host/tools/attitude/outcome.h"
#include "host/tools/attitude/sensor_table.h"
#include "od/attitude/second_sensor.h"

enum { MOST_DAYS = 31 };

/* Tables are read in seconds from here, which holds them to a quarter of a microsecond. */
static const struct tai reading_epoch = {1500000000, 0};

struct run {
    const struct attitude_request *request;
    struct earth *earth;
    struct igrf *igrf;
    struct readings rates, first, second; /* whole, and owned */
    struct telemetry telemetry;
    struct tai epoch;
    struct source *orbit;
    struct track *track;
    struct reconstruction *reconstruction;
    struct outcome outcome;
    const struct notes *callers_notes;
    struct notes notes; /* which also keep the warnings for the page */
    size_t warning_capacity;
};

static void take_note(void *context, enum note_level level, const char *text)
{
    struct run *run = context;
    note(run->callers_notes, level, "%s", text);
    struct outcome *outcome = &run->outcome;
    struct error no_memory;
    if (level == NOTE_WARNING &&
        ARRAY_RESERVE(outcome->warnings, run->warning_capacity, outcome->warning_count + 1,
                      &no_memory) &&
        (outcome->warnings[outcome->warning_count] = text_copy(text, &no_memory)))
        outcome->warning_count++;
}

static struct utc utc_at(const struct run *run, double time_s)
{
    return earth_utc(run->earth, tai_add_s(run->epoch, time_s));
}

static void move_times(struct readings readings, double seconds)
{
    for (size_t i = 0; i < readings.count; i++)
        readings.at[i].time_s += seconds;
}

static bool read_rates(struct run *run, struct error *error)
{
    const char *path = run->request->rates_path;
    if (!sensor_table_read(path, SENSOR_RATES, run->earth, reading_epoch, &run->rates, &run->notes,
                           error))
        return false;
    if (run->rates.count == 0)
        return FAIL(error, "%s has no row with three values", path);
    run->epoch = reading_epoch;
    struct readings rates = run->rates;
    while (rates.count && !utc_span_holds(run->request->span, utc_at(run, rates.at->time_s)))
        rates = (struct readings){rates.at + 1, rates.count - 1};
    while (rates.count &&
           !utc_span_holds(run->request->span, utc_at(run, rates.at[rates.count - 1].time_s)))
        rates.count--;
    if (rates.count < 2)
        return FAIL(error, "%s has too few rates%s", path,
                    rates.count < run->rates.count ? " between --from and --to" : "");
    double from_s = rates.at->time_s, to_s = rates.at[rates.count - 1].time_s;
    if (to_s - from_s > MOST_DAYS * UTC_DAY_S || to_s - from_s < 1)
        return FAIL(error,
                    "%s runs from %s to %s, and a run takes from a second to %d days; mend a wrong "
                    "time, or give --from and --to",
                    path, utc_format(utc_at(run, from_s), 0).text,
                    utc_format(utc_at(run, to_s), 0).text, MOST_DAYS);
    run->epoch = tai_add_s(reading_epoch, from_s);
    move_times(rates, -from_s);
    run->telemetry.rates = rates;
    run->telemetry.rates_name = path;
    return true;
}

static double span_s(const struct run *run)
{
    return run->telemetry.rates.at[run->telemetry.rates.count - 1].time_s;
}

/* Fails if the magnetometer was off for all the time of the rates. */
static bool take_part(const struct run *run, const char *path, const struct readings *whole,
                      struct readings *part, struct error *error)
{
    if (whole->count == 0)
        return FAIL(error, "%s has no row with three values that are not all zero", path);
    double margin_s = run->request->options.most_shift_s;
    *part = readings_between(*whole, -margin_s, span_s(run) + margin_s);
    return part->count ||
           FAIL(error, "%s runs from %s to %s, but the rates from %s to %s", path,
                utc_format(utc_at(run, whole->at[0].time_s), 0).text,
                utc_format(utc_at(run, whole->at[whole->count - 1].time_s), 0).text,
                utc_format(utc_at(run, 0), 0).text, utc_format(utc_at(run, span_s(run)), 0).text);
}

static bool read_tables(struct run *run, struct error *error)
{
    const struct attitude_request *request = run->request;
    struct telemetry *telemetry = &run->telemetry;
    telemetry->first_name = request->first_path;
    telemetry->second_name = request->second_path;
    if (!read_rates(run, error) ||
        !sensor_table_read(request->first_path, SENSOR_FIELD, run->earth, run->epoch, &run->first,
                           &run->notes, error) ||
        !take_part(run, request->first_path, &run->first, &telemetry->first, error))
        return false;
    if (!request->second_path)
        return true;
    if (!sensor_table_read(request->second_path, SENSOR_FIELD, run->earth, run->epoch, &run->second,
                           &run->notes, error))
        return false;
    struct error off;
    if (!take_part(run, request->second_path, &run->second, &telemetry->second, &off))
        note(&run->notes, NOTE_WARNING, "%s; it is left out", off.text);
    return true;
}

static bool make_track(struct run *run, struct error *error)
{
    const struct attitude_request *request = run->request;
    run->igrf = igrf_read(request->igrf_path, &run->notes, error);
    if (!run->igrf)
        return false;
    if (!igrf_check_year(run->igrf, igrf_year(utc_at(run, span_s(run))), &run->notes, error))
        return FAIL_AT(error, "%s", request->igrf_path);
    double margin_s = request->options.most_shift_s, reach_s = track_reach_s(margin_s) + 1;
    struct source_request wanted = {.earth = run->earth,
                                    .from = tai_add_s(run->epoch, -reach_s),
                                    .to = tai_add_s(run->epoch, span_s(run) + reach_s),
                                    .notes = &run->notes,
                                    .satellite = request->satellite};
    run->orbit = results_source_open(request->orbit_path, &wanted, HOLD_EARTH_FIXED, error);
    if (!run->orbit)
        return false;
    run->track = track_create(&(struct track_request){run->earth, run->orbit, run->igrf, run->epoch,
                                                      span_s(run), margin_s},
                              error);
    if (run->track && !(track_holds(run->track, 0) && track_holds(run->track, span_s(run))))
        note(&run->notes, NOTE_WARNING,
             "%s: the orbit serves only from %s to %s; the rest is left out", request->orbit_path,
             utc_format(utc_at(run, fmax(0, run->track->from_s)), 0).text,
             utc_format(utc_at(run, fmin(span_s(run), run->track->to_s)), 0).text);
    return run->track;
}

static bool work(struct run *run, struct error *error)
{
    run->earth = earth_create(run->request->eop_path, error);
    if (!run->earth || !read_tables(run, error) || !make_track(run, error))
        return false;
    const struct reconstruction_options *options = &run->request->options;
    run->reconstruction =
        run->telemetry.second.count > 0
            ? second_sensor_reconstruct(&run->telemetry, run->track, options, error)
            : reconstruction_create(&run->telemetry, run->track, options, NULL, error);
    struct outcome *outcome = &run->outcome;
    outcome->request = run->request;
    outcome->earth = run->earth;
    outcome->track = run->track;
    outcome->reconstruction = run->reconstruction;
    if (!run->reconstruction || !outcome_list_rows(outcome, error) ||
        !outcome_list_eclipses(outcome, error) || !outcome_list_parameters(outcome, error))
        return false;
    outcome_tell(outcome, &run->notes);
    return outcome_write_tables(outcome, error) && outcome_write_page(outcome, error);
}

bool attitude_run(const struct attitude_request *request, const struct notes *notes,
                  struct error *error)
{
    struct run run = {.request = request, .callers_notes = notes};
    run.notes = (struct notes){take_note, &run};
    bool ok = work(&run, error);
    outcome_release(&run.outcome);
    reconstruction_destroy(&run.reconstruction);
    track_destroy(&run.track);
    source_close(&run.orbit);
    igrf_destroy(&run.igrf);
    free(run.rates.at);
    free(run.first.at);
    free(run.second.at);
    earth_destroy(&run.earth);
    return ok;
}
