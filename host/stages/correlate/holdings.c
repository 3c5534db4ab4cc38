#include "host/stages/correlate/holdings.h"

#include <math.h>
#include <stdlib.h>

#include "core/archive/transponders.h"
#include "core/base/parallel.h"
#include "core/file/path.h"
#include "core/file/stamp.h"
#include "core/text/text.h"
#include "host/results/checksum.h"
#include "host/results/dry_run.h"
#include "host/stages/correlate/placement.h"

struct holdings_station {
    struct inventory *inventory;
    struct skipped_list undated;
    uint64_t counts[TALLY_COUNTS];
};

static bool take_station(void *context, size_t index, size_t worker, struct error *error)
{
    (void)worker;
    const struct holdings *holdings = context;
    const struct job *job = holdings->job;
    struct holdings_station *station = &holdings->stations[index];
    struct archive_options options = sources_options(job, index);
    options.notes = holdings->only_looks ? NULL : options.notes;
    struct skip_lister lister = {&station->undated, station->counts, .error = error};
    char *name = path_safe_name(options.station, error);
    /* It lists every transponder, so a fleet opens each recording for it only once. */
    const char *folder = job->fleet_dir ? job->fleet_dir : job->out_dir;
    char *path = name ? path_format(error, "%s/state/inventory/%s.txt", folder, name) : NULL;
    bool recorded = job->mode != JOB_UNRECORDED;
    if (path)
        station->inventory = inventory_take(&options, recorded ? path : NULL,
                                            job->mode == JOB_FORCE && !holdings->only_looks,
                                            &(struct skip_sink){sources_list_skip, &lister}, error);
    bool done = station->inventory && !lister.failed &&
                (!recorded || holdings->only_looks || !dry_run_allows_state(job->dry_run) ||
                 inventory_keep(station->inventory, path, error));
    free(path);
    free(name);
    return done;
}

static bool stamp_days(const struct holdings *holdings, struct day_stamps *to, struct error *error)
{
    struct day_stamps made = {sources_whole_seconds(holdings->job->span),
                              .stamps =
                                  array_create(holdings->days.count, sizeof *to->stamps, error)};
    bool done = made.stamps != NULL;
    for (size_t k = 0; done && k < holdings->days.count; k++) {
        int32_t day = holdings->days.days[k];
        done = day_set_add(&made.days, day, error);
        for (size_t i = 0; i < holdings->job->network->station_count; i++)
            made.stamps[k] = stamp_mix(
                made.stamps[k], inventory_of_day(holdings->stations[i].inventory, day).stamp);
    }
    day_stamps_release(done ? to : &made);
    if (done)
        *to = made;
    return done;
}

bool holdings_take(struct holdings *holdings, const struct job *job, struct tally *tally,
                   struct error *error)
{
    static const char *const keys[] = {"-correlator.samples", "correlator.", NULL};
    size_t count = job->network->station_count;
    holdings->job = job;
    holdings->stations = array_create(count, sizeof *holdings->stations, error);
    if (!holdings->stations ||
        !parallel_for(count, parallel_cores(), take_station, holdings, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        const struct holdings_station *station = &holdings->stations[i];
        if (!inventory_days(station->inventory, &holdings->days, error) ||
            !skipped_list_copy_all(&holdings->undated, &station->undated, error))
            return false;
        for (size_t kind = 0; tally && kind < TALLY_COUNTS; kind++)
            tally->counts[kind] += station->counts[kind];
    }
    holdings->settings.error = error;
    manifest_add_settings(&holdings->settings, job->network, keys);
    if (job->network->satellite.prior)
        manifest_add(&holdings->settings, checksum_of_file(job->network->satellite.prior).text,
                     "satellite.prior");
    return !holdings->settings.failed &&
           (!job->recordings || stamp_days(holdings, job->recordings, error));
}

void holdings_release(struct holdings *holdings)
{
    for (size_t i = 0; holdings->stations && i < holdings->job->network->station_count; i++) {
        inventory_destroy(&holdings->stations[i].inventory);
        skipped_list_release(&holdings->stations[i].undated);
    }
    free(holdings->stations);
    day_set_release(&holdings->days);
    skipped_list_release(&holdings->undated);
    manifest_release(&holdings->settings);
}

double holdings_frames(const struct holdings *holdings, int32_t day)
{
    double frames = 0;
    for (size_t i = 0; i < holdings->job->network->station_count; i++)
        frames += (double)inventory_of_day(holdings->stations[i].inventory, day).frames;
    return frames;
}

bool holdings_open(struct holdings *holdings, const int32_t days[], size_t count,
                   struct sources *sources, struct error *error)
{
    size_t station_count = holdings->job->network->station_count;
    /* Taking the inventories has given the warnings, and counted what has no date. */
    struct job job = *holdings->job;
    job.notes = NULL;
    if (days[0] > job.span.from.day)
        job.span.from = (struct utc){days[0], 0};
    if (days[count - 1] < job.span.to.day)
        job.span.to = utc_span_of_day(days[count - 1]).to;
    struct day_set name_days = {0};
    bool done = true;
    for (size_t i = 0; i < station_count; i++)
        for (size_t k = 0; done && k < count; k++)
            done = inventory_name_days(holdings->stations[i].inventory, days[k], &name_days, error);
    *sources = (struct sources){.name_days = &name_days};
    done = done && sources_open(sources, &job, NULL, error);
    sources->name_days = NULL;
    day_set_release(&name_days);
    return done;
}

static bool is_placed_by_geometry(const struct dated *offset, int32_t day)
{
    bool automatic = isnan(dated_at(offset, (struct utc){day, 0}));
    for (size_t i = 1; i < offset->count; i++)
        automatic |= offset->steps[i].from.day == day && isnan(offset->steps[i].value);
    return automatic;
}

/* What windows that follow take from the geometry: at the day's start, and after each change. */
static void add_rough_paths(struct manifest *manifest, const struct network *network,
                            const struct station *station, int32_t day)
{
    const struct dated *keys[] = {&station->latitude_deg, &station->longitude_deg,
                                  &station->height_m, &station->delay_m,
                                  &network->satellite.slot_deg};
    struct utc time = {day, 0};
    double listed_s = INFINITY;
    while (time.day == day) {
        const double path_s = placement_rough_path_s(network, station, time);
        char name[64];
        snprintf(name, sizeof name, "path_us at %s", utc_format_short(time).text);
        if (isinf(listed_s) || fabs(path_s - listed_s) > 0)
            manifest_add_number(manifest, rint(path_s * 1e6), station, name);
        listed_s = path_s;
        struct utc next = {day + 1, 0};
        for (size_t k = 0; k < ARRAY_LENGTH(keys); k++)
            for (size_t i = 1; i < keys[k]->count; i++) {
                const struct utc from = keys[k]->steps[i].from;
                next = utc_compare(from, time) > 0 && utc_compare(from, next) < 0 ? from : next;
            }
        time = next;
    }
}

static void add_transponders(struct manifest *manifest, const char *setting, int32_t day)
{
    struct transponder held = transponder_at(setting, (struct utc){day, 0});
    manifest_add(manifest, held.tag, "satellite.transponder");
    while (held.until.day == day && utc_compare(held.until, utc_span_all().to) < 0) {
        struct utc from = held.until;
        held = transponder_at(setting, from);
        manifest_add(manifest, held.tag, "satellite.transponder at %s",
                     utc_format_short(from).text);
    }
}

void holdings_list_inputs(const struct holdings *holdings, int32_t day, struct manifest *manifest)
{
    const struct network *network = holdings->job->network;
    const struct correlator_settings *settings = &network->correlator;
    manifest_add_all(manifest, &holdings->settings);
    add_transponders(manifest, network->satellite.transponder, day);
    manifest_add_dated(manifest, &settings->window, day, day, 0, NULL, "correlator.window");
    manifest_add_dated(manifest, &settings->offset, day, day, 0, NULL, "correlator.offset");
    bool by_geometry = is_placed_by_geometry(&settings->offset, day);
    if (by_geometry)
        manifest_add_dated(manifest, &network->satellite.slot_deg, day, day, 0, NULL,
                           "satellite.longitude_deg");
    const bool follows = placement_follows(network);
    uint64_t order = 0;
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        struct inventory_day held = inventory_of_day(holdings->stations[i].inventory, day);
        if (!held.held)
            continue;
        if (held.is_cut) {
            manifest_add_number(manifest, settings->samples, NULL, "correlator.samples");
            manifest_add_number(manifest, station->pps_offset_us, station, "pps_offset_us");
        }
        char text[320];
        snprintf(text, sizeof text, "the recordings of %s", station->name);
        manifest_add_stamp(manifest, held.stamp, text);
        order = stamp_mix(order, text_hash(station->name));
        if (station->rate_ratio.given)
            manifest_add_dated(manifest, &station->rate_ratio, day, day, 0, station, "rate_ratio");
        manifest_add_dated(manifest, &station->invert, day, day, 0, station, "invert");
        if (follows)
            add_rough_paths(manifest, network, station, day);
        if (!by_geometry)
            continue;
        manifest_add_place(manifest, station, day, day);
        manifest_add_dated(manifest, &station->delay_m, day, day, PLACEMENT_DELAY_STEP_M, station,
                           "delay_m");
    }
    manifest_add_stamp(manifest, order, "the order of the stations");
}

void holdings_list_delays(const struct holdings *holdings, int32_t day, struct manifest *manifest)
{
    const struct network *network = holdings->job->network;
    bool held = day_set_holds(&holdings->days, day);
    for (size_t i = 0; i < network->station_count; i++) {
        const struct station *station = &network->stations[i];
        /* The day may have kept rows of a station whose recordings are gone. */
        if (!held || station->delay_m.given ||
            inventory_of_day(holdings->stations[i].inventory, day).held)
            manifest_add_dated(manifest, &station->delay_m, day, day, 0, station, "delay_m");
    }
}

bool day_stamps_take(const struct job *job, struct error *error)
{
    const struct day_stamps *known = job->recordings;
    struct utc_span span = sources_whole_seconds(job->span);
    if (known->stamps && utc_compare(known->span.from, span.from) == 0 &&
        utc_compare(known->span.to, span.to) == 0)
        return true;
    struct holdings holdings = {.only_looks = true};
    bool done =
        network_require_archives(job->network, error) && holdings_take(&holdings, job, NULL, error);
    holdings_release(&holdings);
    return done;
}

uint64_t day_stamps_at(const struct day_stamps *stamps, int32_t day)
{
    return day_set_holds(&stamps->days, day) ? stamps->stamps[day_set_find(&stamps->days, day)] : 0;
}

void day_stamps_release(struct day_stamps *stamps)
{
    day_set_release(&stamps->days);
    free(stamps->stamps);
    stamps->stamps = NULL;
}
