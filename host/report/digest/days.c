#include "host/report/digest/days.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/text/text.h"
#include "host/report/digest/digest_file.h"
#include "host/results/tables.h"
#include "host/stages/orbit/residuals.h"

enum { DAYS_A_CORE = 4, MOST_DAYS_AT_ONCE = 32, MOST_BYTES_AT_ONCE = 200 << 20 };

const char *const day_part_folders[DAY_PARTS] = {TDOA_FOLDER, AVERAGES_FOLDER, RESIDUALS_FOLDER,
                                                 ORBITS_FOLDER, SKIPPED_FOLDER};

struct reading {
    const struct days_request *request;
    struct earth *earth;
    uint64_t settings[DAY_PARTS];
    struct day_digest *digests;
    size_t room, count; /* of `digests` */
};

static void hash_settings(struct reading *reading)
{
    const struct network *network = reading->request->job->network;
    char text[128];
    snprintf(text, sizeof text, "%d %d %d", network->correlator.baselines_of,
             rows_form_star(network), network->average.bin_s);
    uint64_t hash = text_hash(text);
    for (size_t i = 0; i < network->station_count; i++)
        hash = stamp_mix(hash, text_hash(network->stations[i].name));
    reading->settings[SUMS_AVERAGES] = reading->settings[SUMS_RESIDUALS] = hash;
    snprintf(text, sizeof text, "%.17g", network->average.min_q);
    reading->settings[SUMS_TDOA] = stamp_mix(hash, text_hash(text));
}

/* A newer file of Earth orientation changes only the days for which it has other values. */
static uint64_t hash_orientation(const struct earth *earth, int32_t day)
{
    uint64_t hash = 0;
    for (int32_t midnight = day; midnight <= day + 1; midnight++) {
        struct earth_orientation at =
            earth_orientation_at(earth, earth_tai(earth, (struct utc){midnight, 0}));
        char text[128];
        snprintf(text, sizeof text, "%a %a %a", at.ut1_minus_tai_s, at.pole_x_rad, at.pole_y_rad);
        hash = stamp_mix(hash, text_hash(text));
    }
    return hash;
}

static void *block_of(struct day_digest *digest, int part, size_t *size)
{
    if (part < SUMS_TABLES) {
        *size = digest->sums[part]->size;
        return digest->sums[part]->bytes;
    }
    *size = part == DAY_TRACK ? sizeof digest->track : sizeof digest->skips;
    return part == DAY_TRACK ? (void *)&digest->track : &digest->skips;
}

static bool read_input(const struct reading *reading, struct day_digest *digest, int part,
                       const char *input, struct error *error)
{
    const struct days_request *request = reading->request;
    if (part == DAY_TRACK)
        return day_track_read(&digest->track, input, digest->day, reading->earth, error);
    if (part == DAY_SKIPS)
        return skips_read(&digest->skips, input, request->job->span, error);
    return sums_read(digest->sums[part], (enum sums_table)part, input, digest->day,
                     request->job->span, request->notes, error);
}

static bool is_kept(const struct days_request *request, int32_t day)
{
    return !request->grid && utc_span_holds(request->job->span, (struct utc){day, 0}) &&
           utc_span_holds(request->job->span, (struct utc){day, UTC_DAY_S - 1});
}

static bool fill_part(const struct reading *reading, struct day_digest *digest, int part,
                      const char *input, const char *path, struct error *error)
{
    uint64_t settings =
        part == DAY_TRACK ? hash_orientation(reading->earth, digest->day) : reading->settings[part];
    uint64_t key = digest_key(settings, input);
    if (!key)
        return true;
    size_t size;
    void *block = block_of(digest, part, &size);
    bool kept = is_kept(reading->request, digest->day);
    digest->states[part] = DAY_PRESENT;
    if (kept && digest_file_load(path, key, block, size))
        return true;
    memset(block, 0, size);
    if (!read_input(reading, digest, part, input, error)) {
        digest->states[part] = DAY_UNREADABLE;
        if (!error->of_system)
            note(reading->request->notes, NOTE_WARNING, "%s; the report leaves that file out",
                 error->text);
        return !error->of_system;
    }
    /* If another run has replaced the input meanwhile, the key may not be that of what was read. */
    return !kept || digest_key(settings, input) != key ||
           digest_file_save(path, key, block, size, error);
}

/* The largest tables come first. */
static bool fill_item(void *context, size_t item, size_t worker, struct error *error)
{
    (void)worker;
    const struct reading *reading = context;
    struct day_digest *digest = &reading->digests[item % reading->count];
    int part = (int)(item / reading->count);
    digest->states[part] = DAY_ABSENT;
    if (!(reading->request->parts >> part & 1))
        return true;
    const char *out_dir = reading->request->job->out_dir, *folder = day_part_folders[part];
    struct utc_text date = utc_format_day(digest->day);
    char *input = part == DAY_TRACK ? path_format(error, "%s/%s/%s.oem", out_dir, folder, date.text)
                                    : day_file_path(out_dir, folder, digest->day, error);
    struct path_text path = path_print("%s/state/report/%s/%s.digest", out_dir, folder, date.text);
    bool done = input && fill_part(reading, digest, part, input, path.text, error);
    free(input);
    return done;
}

static bool make_room(struct reading *reading, struct error *error)
{
    const struct days_request *request = reading->request;
    struct time_grid hourly = {0, DAY_CELL_S, UTC_DAY_S / DAY_CELL_S};
    size_t room = DAYS_A_CORE * parallel_cores();
    room = room < MOST_DAYS_AT_ONCE ? room : MOST_DAYS_AT_ONCE;
    room = room < request->count ? room : request->count;
    reading->digests = array_create(room, sizeof *reading->digests, error);
    if (!reading->digests)
        return false;
    for (size_t bytes = 0; reading->room < room && bytes < MOST_BYTES_AT_ONCE;) {
        struct sums **sums = reading->digests[reading->room++].sums;
        for (int table = 0; table < SUMS_TABLES; table++) {
            sums[table] =
                sums_create(request->topology, request->grid ? *request->grid : hourly, error);
            if (!sums[table])
                return false;
            bytes += sums[table]->size;
        }
    }
    return true;
}

static bool read_some(struct reading *reading, size_t first, struct error *error)
{
    const struct days_request *request = reading->request;
    size_t left = request->count - first;
    reading->count = left < reading->room ? left : reading->room;
    for (size_t i = 0; i < reading->count; i++) {
        struct day_digest *digest = &reading->digests[i];
        digest->day = request->days[first + i];
        for (int table = 0; !request->grid && table < SUMS_TABLES; table++)
            digest->sums[table]->grid.start_s = sums_time_s((struct utc){digest->day, 0});
    }
    if (!parallel_for(reading->count * DAY_PARTS, parallel_cores(), fill_item, reading, error))
        return false;
    for (size_t i = 0; request->take && i < reading->count; i++)
        request->take(request->context, &reading->digests[i]);
    const struct progress *progress = request->job->progress;
    progress->show(progress->context, "report", "days", (double)(first + reading->count),
                   (double)request->count);
    return true;
}

bool days_read(const struct days_request *request, struct error *error)
{
    struct reading reading = {.request = request,
                              .earth = earth_create(request->job->network->orbit.eop, error)};
    hash_settings(&reading);
    bool done = reading.earth && make_room(&reading, error);
    for (size_t first = 0; done && first < request->count; first += reading.room)
        done = read_some(&reading, first, error);
    for (size_t i = 0; i < reading.room * SUMS_TABLES; i++)
        sums_destroy(&reading.digests[i / SUMS_TABLES].sums[i % SUMS_TABLES]);
    free(reading.digests);
    earth_destroy(&reading.earth);
    return done;
}
