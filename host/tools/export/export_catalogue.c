/* The daily orbits as the original system's catalogue. */
#include "host/tools/export/export.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/path.h"
#include "host/results/baseline_row.h"
#include "host/results/orbit_rows.h"
#include "od/formats/catalogue.h"
#include "od/formats/tle.h"

enum { BASELINES_FOR_A_MINUTE = 3 };

struct catalogue_writer {
    const struct job *job;
    bool tle;
    FILE *stream;
    bool *used; /* by station_pair_number */
    struct catalogue_baseline *baselines;
    size_t poor_days;
};

/* Stations that have no ids at all are numbered in order. */
static bool check_ids(const struct network *network, struct error *error)
{
    const struct station *first = &network->stations[0];
    for (size_t i = 1; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        if ((station->id < 0) != (first->id < 0))
            return FAIL_USAGE(
                error,
                "%s: station %s has no id; the catalogue needs one for every station, or none",
                network->path, (station->id < 0 ? station : first)->name);
    }
    return true;
}

static int id_of(const struct network *network, int index)
{
    return network->stations[index].id < 0 ? index : network->stations[index].id;
}

/* Marks the baselines that the day's fit used, and counts the minutes. */
static bool read_use(struct catalogue_writer *writer, int32_t day, int *minutes,
                     struct error *error)
{
    const struct job *job = writer->job;
    size_t stations = job->network->station_count;
    memset(writer->used, 0, station_pair_count(stations) * sizeof *writer->used);
    struct baseline_rows rows;
    baseline_rows_open_day(&rows, TABLE_RESIDUALS, job->out_dir, day, job->network, job->notes,
                           error);
    struct baseline_row row;
    enum read_result result = READ_FAILED;
    double bin_second = -1;
    int in_bin = 0, counted_minute = -1;
    *minutes = 0;
    while (rows.table && (result = baseline_rows_next(&rows, &row, error)) == READ_OK) {
        double used = 0;
        if (!baseline_rows_number(&rows, COLUMN_USED, &used, error))
            break;
        if (used != 1)
            continue;
        writer->used[station_pair_number(stations, row.station, row.reference)] = true;
        in_bin = row.time.second == bin_second ? in_bin + 1 : 1;
        bin_second = row.time.second;
        if (in_bin == BASELINES_FOR_A_MINUTE && (int)(bin_second / 60) != counted_minute) {
            counted_minute = (int)(bin_second / 60);
            *minutes += job->network->average.bin_s > 60 ? job->network->average.bin_s / 60 : 1;
        }
    }
    baseline_rows_close(&rows);
    return result == READ_END;
}

static bool read_tle(const struct job *job, int32_t day, struct tle_text *text, struct error *error)
{
    struct path_text path =
        path_print("%s/" ORBITS_FOLDER "/%s.tle", job->out_dir, utc_format_day(day).text);
    struct element_sets list = {0};
    bool ok = tle_read(path.text, &list, job->notes, error) && tle_format(list.sets, text, error);
    free(list.sets);
    return ok;
}

static bool write_day(struct catalogue_writer *writer, const struct orbit_row *orbit,
                      struct error *error)
{
    const struct network *network = writer->job->network;
    struct utc epoch = orbit->epoch;
    struct tle_text tle;
    int minutes;
    if (!read_use(writer, epoch.day, &minutes, error) ||
        (writer->tle && !read_tle(writer->job, epoch.day, &tle, error)))
        return false;
    size_t stations = network->station_count, count = 0;
    for (int k = 0; k < (int)stations; k++)
        for (int i = 0; i < (int)stations; i++)
            if (writer->used[station_pair_number(stations, i, k)])
                writer->baselines[count++] =
                    (struct catalogue_baseline){id_of(network, i), id_of(network, k)};
    catalogue_write_heading(writer->stream, epoch, writer->baselines, count, minutes);
    int norad = network->satellite.norad;
    if (writer->tle)
        fprintf(writer->stream, "%s\n%s\n", tle.lines[0], tle.lines[1]);
    else
        catalogue_write_state(writer->stream, norad ? norad : IDENTITY_UNKNOWN_NUMBER,
                              orbit->state);
    writer->poor_days += !orbit->good;
    return true;
}

bool export_catalogue(const struct job *job, const struct export_options *options, FILE *stream,
                      struct error *error)
{
    if (!check_ids(job->network, error))
        return false;
    size_t pairs = station_pair_count(job->network->station_count);
    struct catalogue_writer writer = {.job = job,
                                      .tle = options->tle,
                                      .stream = stream,
                                      .used = array_create(pairs, sizeof *writer.used, error),
                                      .baselines =
                                          array_create(pairs, sizeof *writer.baselines, error)};
    struct orbit_rows orbits = {0};
    bool ok = writer.used && writer.baselines &&
              orbit_rows_read(job->out_dir, job->span, true, &orbits, error);
    for (size_t i = 0; ok && i < orbits.count; i++)
        ok = write_day(&writer, &orbits.all[i], error);
    if (ok && writer.poor_days > 0)
        note(job->notes, NOTE_WARNING,
             "%zu of the %zu orbits are poor, which the catalogue has no way to say; %s/orbits.csv "
             "does",
             writer.poor_days, orbits.count, job->out_dir);
    free(orbits.all);
    free(writer.used);
    free(writer.baselines);
    return ok;
}
