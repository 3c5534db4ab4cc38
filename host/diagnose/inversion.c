#include "host/diagnose/inversion.h"

#include <stdlib.h>

#include "core/archive/archive.h"
#include "host/service/intake/layout.h"
#include "host/service/monitor/judge.h"
#include "host/stages/correlate/batch.h"

/* Noise alone gives a peak in under 1% of them. */
enum { PROBE_SECONDS = 7 };

struct side {
    size_t station;
    char *path;
    struct archive *archive;
    struct archive_index *index;
};

/* The correlate stage has listed whatever is skipped here. */
static void ignore_skip(void *context, const struct skip *skip)
{
    (void)context;
    (void)skip;
}

static const struct skip_sink no_skips = {ignore_skip, NULL};

/* Only the block's own log is opened: the station's folder may hold years of them. */
static bool open_side(const struct probe *probe, struct utc last, struct side *side,
                      struct error *error)
{
    const struct station *station = &probe->network->stations[side->station];
    int32_t first = (int32_t)last.second / INTAKE_BLOCK_S * INTAKE_BLOCK_S;
    int32_t end = first + INTAKE_BLOCK_S;
    char *folder = intake_folder(probe->out_dir, station->name, error);
    struct intake_block block = {last.day, first, 0};
    side->path = folder ? layout_log_path(folder, block, error) : NULL;
    free(folder);
    struct archive_options options =
        station_archive_options(probe->network, station, utc_span_of_day(last.day), NULL);
    options.path = side->path;
    side->archive = side->path ? archive_open(&options, &no_skips, error) : NULL;
    if (side->archive)
        side->index = archive_index_create(side->archive, last.day, first, end - 1, error);
    return side->index;
}

static bool add_seconds(struct batch *batch, const struct side sides[2], int32_t last,
                        const struct batch_output *output, struct error *error)
{
    struct archive_reader *reader = archive_reader_create(error);
    bool ok = reader;
    int32_t block = last - last % INTAKE_BLOCK_S;
    int32_t first = last - block < PROBE_SECONDS ? block : last - PROBE_SECONDS + 1;
    for (int32_t second = first; ok && second <= last; second++) {
        for (size_t i = 0; ok && i < 2; i++) {
            struct frame frame;
            struct skip origin;
            enum read_result result =
                archive_read(reader, sides[i].index, second, &frame, &origin, &no_skips, error);
            ok = result == READ_END ||
                 (result == READ_OK && batch_add_frame(batch, i, &frame, "", "", output, error));
        }
        ok = ok && batch_end_second(batch, output, error);
    }
    archive_reader_destroy(&reader);
    return ok;
}

static bool correlate(const struct probe *probe, const struct side sides[2], struct utc last,
                      struct flipped *flipped, struct error *error)
{
    struct station stations[2] = {probe->network->stations[probe->reference],
                                  probe->network->stations[probe->station]};
    struct dated_step invert = stations[1].invert.steps[0];
    invert.value = dated_at(&stations[1].invert, last) == 0;
    stations[1].invert = (struct dated){&invert, 1, true};
    struct network pair = *probe->network;
    pair.stations = stations;
    pair.station_count = 2;
    pair.correlator.search = SEARCH_FULL;
    pair.correlator.baselines_of = -1;

    struct lines rows = {0};
    struct skipped_list skipped = {0};
    struct tdoa_rows values = {0};
    struct batch_output output = {&rows, &skipped, tally_create(2, error), &values};
    struct batch *batch = output.tally ? batch_create(&pair, probe->correlator, 0, error) : NULL;
    bool ok = batch && add_seconds(batch, sides, (int32_t)last.second, &output, error) &&
              batch_run(batch, &output, error);
    for (size_t i = 0; i < values.count; i++) {
        flipped->tried++;
        flipped->found += values.all[i].q >= probe->min_q;
    }
    free(values.all);
    batch_destroy(&batch);
    free(output.tally);
    skipped_list_release(&skipped);
    free(rows.text);
    return ok;
}

bool probe_flipped(const struct probe *probe, struct flipped *flipped, struct error *error)
{
    *flipped = (struct flipped){0};
    struct utc last = data_time_utc(probe->time_s);
    struct side sides[2] = {{.station = probe->reference}, {.station = probe->station}};
    bool ok = open_side(probe, last, &sides[0], error) &&
              open_side(probe, last, &sides[1], error) &&
              correlate(probe, sides, last, flipped, error);
    for (size_t i = 0; i < 2; i++) {
        archive_index_destroy(&sides[i].index);
        archive_close(&sides[i].archive);
        free(sides[i].path);
    }
    return ok;
}
