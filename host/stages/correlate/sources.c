#include "host/stages/correlate/sources.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/parallel.h"
#include "host/stages/correlate/batch.h"

/* What opening one station's archive skipped. */
struct opened {
    struct skipped_list dated, undated;
    uint64_t counts[TALLY_COUNTS];
    struct skip_lister lister;
    const struct job *job;
    struct utc_span span;
};

struct opening {
    const struct job *job;
    struct sources *sources;
    struct opened *stations;
};

void sources_list_skip(void *lister, const struct skip *skip)
{
    struct skip_lister *to = lister;
    enum skip_kind kind = skip->unreadable   ? SKIP_UNREADABLE
                          : skip->other_site ? SKIP_OTHER_SITE
                          : skip->damaged    ? SKIP_DAMAGED
                                             : SKIP_UNWANTED;
    to->other_sites += skip->other_site;
    struct skipped_item item = {skip->station, skip->file, skip->member, skip->reason,
                                skip->dated,   skip->day,  skip->second, kind};
    to->counts[skip->damaged ? TALLY_DAMAGED : TALLY_NOT_WANTED]++;
    to->failed = to->failed || !skipped_list_add(to->list, &item, to->error);
}

static void take_skip(void *context, const struct skip *skip)
{
    struct opened *opened = context;
    if (skip->dated && !(job_takes_day(opened->job, skip->day) &&
                         utc_span_holds(opened->span, (struct utc){skip->day, skip->second})))
        return;
    opened->lister.list = skip->dated ? &opened->dated : &opened->undated;
    sources_list_skip(&opened->lister, skip);
}

struct archive_options sources_options(const struct job *job, size_t index)
{
    return station_archive_options(job->network, &job->network->stations[index],
                                   sources_whole_seconds(job->span), job->notes);
}

static bool open_station(void *context, size_t index, size_t worker, struct error *error)
{
    (void)worker;
    const struct opening *opening = context;
    struct opened *opened = &opening->stations[index];
    opened->lister = (struct skip_lister){.counts = opened->counts, .error = error};
    opened->job = opening->job;
    opened->span = opening->sources->span;
    struct archive_options options = sources_options(opening->job, index);
    options.only = opening->sources->only;
    options.cursor = opening->sources->cursors ? &opening->sources->cursors[index] : NULL;
    options.name_days = opening->sources->name_days;
    options.span.from.second =
        batch_lead_in(opening->job->network, (int32_t)options.span.from.second);
    struct skip_sink sink = {take_skip, opened};
    opening->sources->archives[index] = archive_open(&options, &sink, error);
    return opening->sources->archives[index] && !opened->lister.failed;
}

static bool open_stations(struct sources *sources, const struct job *job, struct tally *tally,
                          struct error *error)
{
    struct opening opening = {job, sources,
                              array_create(sources->count, sizeof *opening.stations, error)};
    if (!opening.stations)
        return false;
    bool done = parallel_for(sources->count, parallel_cores(), open_station, &opening, error);
    for (size_t i = 0; i < sources->count; i++) {
        struct opened *opened = &opening.stations[i];
        done = done && skipped_list_copy_all(&sources->dated, &opened->dated, error) &&
               skipped_list_copy_all(&sources->undated, &opened->undated, error);
        for (size_t kind = 0; tally && kind < TALLY_COUNTS; kind++)
            tally->counts[kind] += opened->counts[kind];
        skipped_list_release(&opened->dated);
        skipped_list_release(&opened->undated);
    }
    free(opening.stations);
    skipped_list_sort(&sources->dated);
    return done;
}

static bool list_days(struct sources *sources, struct error *error)
{
    struct day_set days = {0};
    bool done = true;
    for (size_t i = 0; done && i < sources->dated.count; i++)
        done = day_set_add(&days, sources->dated.rows[i].day, error);
    for (size_t i = 0; i < sources->count; i++) {
        const int32_t *held = NULL;
        size_t count = archive_days(sources->archives[i], &held);
        for (size_t k = 0; done && k < count; k++)
            done = day_set_add(&days, held[k], error);
    }
    sources->days = days.days;
    sources->day_count = days.count;
    return done;
}

struct utc_span sources_whole_seconds(struct utc_span span)
{
    span.from.second = ceil(span.from.second);
    if (span.from.second >= UTC_DAY_S)
        span.from = (struct utc){span.from.day + 1, 0};
    span.to.second = span.to.second >= UTC_DAY_S - 1 ? utc_span_of_day(span.to.day).to.second
                                                     : floor(span.to.second);
    return span;
}

bool sources_open(struct sources *sources, const struct job *job, struct tally *tally,
                  struct error *error)
{
    const struct network *network = job->network;
    sources->span = sources_whole_seconds(job->span);
    sources->archives = array_create(network->station_count, sizeof(struct archive *), error);
    if (!sources->archives)
        return false;
    sources->count = network->station_count;
    if (!open_stations(sources, job, tally, error))
        return false;
    for (size_t i = 0; i < sources->count; i++)
        sources->frames_expected += (double)archive_frame_estimate(sources->archives[i]);
    return list_days(sources, error);
}

const char *sources_transponder(const struct sources *sources, const struct job *job)
{
    const char *tag = job->network->satellite.transponder;
    for (size_t i = 0; !tag && i < sources->count; i++)
        tag = archive_tag(sources->archives[i]);
    return tag;
}

static void note_other_site(void *seen, const struct skip *skip)
{
    *(bool *)seen |= skip->other_site;
}

bool sources_scan(const struct sources *sources, int32_t day, int32_t first, int32_t last,
                  struct presence *read, uint64_t *frames, struct error *error)
{
    struct archive_reader *reader = archive_reader_create(error);
    bool done = reader != NULL;
    for (size_t i = 0; done && i < sources->count; i++) {
        struct archive_index *index =
            archive_index_create(sources->archives[i], day, first, last, error);
        done = index != NULL;
        for (int32_t second = 0; done && (second = archive_index_next(index, second)) >= 0;
             second++) {
            bool other_site = false;
            struct skip_sink sink = {note_other_site, &other_site};
            enum read_result result = archive_read(reader, index, second, &(struct frame){0},
                                                   &(struct skip){0}, &sink, error);
            done = result != READ_FAILED;
            *frames += result == READ_OK;
            if (result == READ_OK || other_site)
                presence_add(read, second, i);
        }
        archive_index_destroy(&index);
    }
    archive_reader_destroy(&reader);
    return done;
}

void sources_close(struct sources *sources)
{
    for (size_t i = 0; i < sources->count; i++)
        archive_close(&sources->archives[i]);
    free(sources->archives);
    free(sources->days);
    skipped_list_release(&sources->dated);
    skipped_list_release(&sources->undated);
}
