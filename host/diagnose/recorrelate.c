#include "host/diagnose/recorrelate.h"

#include <stdlib.h>

#include "core/base/parallel.h"

struct run {
    const struct recorrelation *request;
    struct archive *archives[LIMIT_STATIONS];
    struct archive_index *indexes[LIMIT_STATIONS];
    struct archive_reader *reader;
    struct batch *batch;
    struct batch_output output;
};

static void take_skip(void *context, const struct skip *skip)
{
    const struct recorrelation *request = ((const struct run *)context)->request;
    if (request->see_skip && skip->dated && skip->day == request->day &&
        request->first <= skip->second && skip->second <= request->last)
        request->see_skip(request->context, skip);
}

static void take_item(void *context, const struct skipped_item *item)
{
    if (item->kind != SKIP_ALONE)
        take_skip(context, &(struct skip){item->station, item->file, item->member, item->reason,
                                          .dated = true, .day = item->day, .second = item->second});
}

static bool open_station(void *context, size_t station, size_t worker, struct error *error)
{
    (void)worker;
    struct run *run = context;
    const struct recorrelation *request = run->request;
    struct archive_options options =
        station_archive_options(request->network, &request->network->stations[station],
                                utc_span_of_day(request->day), request->notes);
    run->archives[station] = archive_open(&options, &(struct skip_sink){take_skip, run}, error);
    if (run->archives[station])
        run->indexes[station] =
            archive_index_create(run->archives[station], request->day, 0, UTC_DAY_S, error);
    return run->indexes[station] != NULL;
}

static bool add_second(struct run *run, int32_t second, struct error *error)
{
    const struct recorrelation *request = run->request;
    size_t present = 0;
    for (size_t i = 0; i < request->network->station_count; i++) {
        struct frame frame;
        struct skip origin;
        enum read_result result = archive_read(run->reader, run->indexes[i], second, &frame,
                                               &origin, &(struct skip_sink){take_skip, run}, error);
        bool found = result == READ_OK;
        present += found;
        if (result == READ_FAILED ||
            (request->see_frame && !request->see_frame(request->context, i, run->indexes[i],
                                                       found ? &frame : NULL, error)) ||
            (found && !batch_add_frame(run->batch, i, &frame, origin.file, origin.member,
                                       &run->output, error)))
            return false;
    }
    return present == 0 || batch_end_second(run->batch, &run->output, error);
}

bool recorrelate(const struct recorrelation *request, struct error *error)
{
    struct network network = *request->network;
    if (!request->may_beam || network.correlator.search != SEARCH_BEAM)
        network.correlator.search = SEARCH_FULL;
    struct lines rows = {0};
    struct run run = {.request = request, .reader = archive_reader_create(error)};
    struct skipped_list skipped = {.divert = take_item, .context = &run};
    run.output =
        (struct batch_output){&rows, &skipped, .tally = tally_create(network.station_count, error)};
    if (run.reader && run.output.tally &&
        parallel_for(network.station_count, parallel_cores(), open_station, &run, error))
        run.batch = batch_create(&network, request->correlator, 0, error);
    bool done = run.batch != NULL;
    if (done)
        batch_observe(run.batch, request->see_peak, request->context);
    for (int32_t second = request->first; done && second <= request->last; second++)
        done = add_second(&run, second, error);
    done = done && batch_run(run.batch, &run.output, error);
    batch_destroy(&run.batch);
    for (size_t i = 0; i < network.station_count; i++) {
        archive_index_destroy(&run.indexes[i]);
        archive_close(&run.archives[i]);
    }
    archive_reader_destroy(&run.reader);
    free(run.output.tally);
    free(rows.text);
    return done;
}
