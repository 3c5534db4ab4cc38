#include "host/stages/orbit/setup.h"

#include <stdlib.h>

#include "core/file/stamp.h"
#include "host/results/checksum.h"
#include "host/stages/downlink.h"
#include "host/stages/orbit/preflight.h"
#include "od/observe/ionosphere.h"

static void add_settings(struct manifest *manifest, const struct network *network)
{
    static const char *const keys[] = {"-orbit.predict_days",
                                       "-orbit.burns_complete",
                                       "-satellite.transponder",
                                       "-orbit.approach_km",
                                       "-satellite.radius_m",
                                       "-satellite.box_deg",
                                       "-satellite.inclined",
                                       "orbit.",
                                       "satellite.",
                                       "average.bin_s",
                                       NULL};
    manifest_add_settings(manifest, network, keys);
    manifest_add_stations(manifest, network);
    if (ionosphere_matters(downlink_set_hz(network)))
        manifest_add_number(manifest, downlink_set_hz(network), NULL, "the signal's frequency");
    if (network->satellite.prior)
        manifest_add(manifest, checksum_of_file(network->satellite.prior).text, "satellite.prior");
    if (network->orbit.gravity)
        manifest_add(manifest, checksum_of_file(network->orbit.gravity).text, "orbit.gravity");
}

bool orbit_setup_open(struct orbit_setup *setup, const struct job *job, struct error *error)
{
    const struct network *network = job->network;
    const struct orbit_settings *settings = &network->orbit;
    *setup = (struct orbit_setup){job, network, job->notes, preflight_earth(network, error),
                                  .settings.error = error};
    if (!setup->earth)
        return false;
    if (settings->gravity && !(setup->gravity = icgem_read(settings->gravity, job->notes, error))) {
        error->kind = ERROR_USAGE;
        return FAIL_AT(error, "%s: orbit.gravity", network->path);
    }
    add_settings(&setup->settings, network);
    return !setup->settings.failed && known_burns_read(settings->burns, network, setup->earth,
                                                       &setup->burns, job->notes, error);
}

void orbit_setup_close(struct orbit_setup *setup)
{
    sites_release(&setup->sites);
    manifest_release(&setup->settings);
    icgem_destroy(&setup->gravity);
    free(setup->burns.all);
    earth_destroy(&setup->earth);
}

uint64_t orbit_stamp_numbers(uint64_t stamp, const double numbers[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &numbers[i], sizeof bits);
        stamp = stamp_mix(stamp, bits);
    }
    return stamp;
}

static void add_earth(struct manifest *manifest, const struct earth *earth, int32_t first,
                      int32_t last)
{
    uint64_t stamp = 0;
    for (int32_t day = first; day <= last + 1; day++) {
        struct tai midnight = earth_tai(earth, (struct utc){day, 0});
        struct earth_orientation at = earth_orientation_at(earth, midnight);
        double since_s = tai_difference_s(midnight, (struct tai){0});
        stamp = orbit_stamp_numbers(
            stamp,
            (double[]){since_s, at.ut1_minus_tai_s, at.pole_x_rad, at.pole_y_rad, at.ut1_sigma_s},
            5);
    }
    manifest_add_stamp(manifest, stamp, "orbit.eop, or the leap seconds,");
}

static void add_burns(struct manifest *manifest, const struct orbit_setup *setup, int32_t first,
                      int32_t last)
{
    struct tai from = earth_tai(setup->earth, (struct utc){first, 0});
    struct known_burns within =
        known_burns_within(&setup->burns, from, earth_tai(setup->earth, (struct utc){last + 1, 0}));
    uint64_t stamp = 0;
    for (size_t i = 0; i < within.count; i++) {
        const struct burn *burn = &within.all[i].burn;
        stamp = orbit_stamp_numbers(
            stamp, (double[]){tai_difference_s(burn->time, from), burn->duration_s}, 2);
        stamp = orbit_stamp_numbers(stamp, burn->dv_m_s, 3);
        stamp = orbit_stamp_numbers(stamp, within.all[i].sigmas, BURN_PARAMETERS);
    }
    if (within.count > 0)
        manifest_add_stamp(manifest, stamp, "orbit.burns");
}

void orbit_setup_list_rows(const struct orbit_setup *setup, int32_t day, struct manifest *manifest)
{
    const struct day_list *table = setup->table;
    char name[64];
    snprintf(name, sizeof name, "the table of %s in %s", utc_format_day(day).text,
             table ? "--input" : AVERAGES_FOLDER "/");
    if (!table)
        manifest_add_table(manifest, setup->job, AVERAGES_FOLDER, day, name);
    for (size_t i = 0; table && i < table->count; i++) {
        const struct day_rows *rows = &table->days[i];
        uint64_t stamp = 0;
        for (size_t b = 0; rows->day == day && b < rows->bin_count; b++)
            for (size_t k = rows->bins[b].first, end = k + rows->bins[b].count; k < end; k++)
                stamp =
                    orbit_stamp_numbers(stamp,
                                        (double[]){rows->bins[b].time.second, rows->rows[k].station,
                                                   rows->rows[k].reference, rows->rows[k].tdoa_ns,
                                                   rows->rows[k].sigma_ns, rows->sd_ns[k]},
                                        6);
        for (size_t k = 0; rows->day == day && k < rows->reopening_count; k++)
            stamp = orbit_stamp_numbers(
                stamp, (double[]){(double)rows->reopenings[k].bin, rows->reopenings[k].station}, 2);
        if (rows->day == day && ionosphere_matters(rows->frequency_hz))
            stamp = orbit_stamp_numbers(stamp, &rows->frequency_hz, 1);
        if (rows->day == day)
            manifest_add_stamp(manifest, stamp, name);
    }
}

void orbit_setup_list(const struct orbit_setup *setup, int32_t first, int32_t last,
                      struct manifest *manifest)
{
    manifest_add_all(manifest, &setup->settings);
    for (size_t i = 0; i < setup->network->station_count; i++)
        manifest_add_place(manifest, &setup->network->stations[i], first, last);
    manifest_add_delays(manifest, setup->network, first, last);
    add_earth(manifest, setup->earth, first, last);
    add_burns(manifest, setup, first, last);
}
