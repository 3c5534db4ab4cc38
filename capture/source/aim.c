#include "capture/source/aim.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"
#include "core/geo/vec3.h"
#include "core/link/course.h"
#include "core/settings/fleet.h"
#include "core/text/text.h"

struct aims {
    const struct network *network;
    const struct station *station;
    const struct notes *notes;
    pthread_mutex_t lock;
    struct heard {
        struct course course;
        bool known, kept;
    } heard[]; /* for each member */
};

struct aims *aims_create(const struct network *network, const struct station *station,
                         const struct notes *notes, struct error *error)
{
    struct aims *aims =
        array_create(1, sizeof *aims + fleet_size(network) * sizeof *aims->heard, error);
    if (!aims)
        return NULL;
    aims->network = network;
    aims->station = station;
    aims->notes = notes;
    pthread_mutex_init(&aims->lock, NULL);
    return aims;
}

void aims_destroy(struct aims **aims)
{
    if (*aims)
        pthread_mutex_destroy(&(*aims)->lock);
    free(*aims);
    *aims = NULL;
}

static double path_us(const struct station *station, struct utc time, const double satellite_m[3])
{
    struct geodetic place = station_place(station, time);
    place.height_m = isnan(place.height_m) ? 0 : place.height_m;
    double station_m[3];
    geodesy_to_itrf(place, station_m);
    return 1e6 * (vec3_distance(satellite_m, station_m) + dated_at(&station->delay_m, time)) /
           LIGHT_M_PER_S;
}

/* A frame that follows puts the peak at lag 0. A lone satellite's window may have been fixed for a
 * peak elsewhere, with that lag at an end of the search or beyond. */
static bool may_follow(const struct network *network, struct utc time)
{
    const struct correlator_settings *settings = &network->correlator;
    double share =
        dated_at(&settings->offset, time) / (settings->samples - dated_at(&settings->window, time));
    return network->satellite_count > 0 || !settings->offset.given || !(fabs(share - 0.5) > 0.375);
}

static double offset_us(struct aims *aims, size_t turn, int64_t tick)
{
    const struct station *first = aims->network->stations;
    if (!isnan(aims->station->pps_offset_us))
        return aims->station->pps_offset_us;
    struct utc time = utc_of_tick(tick);
    if (!may_follow(aims->network, time))
        return 0;
    const struct satellite_settings *satellite = &fleet_member(aims->network, turn)->satellite;
    double satellite_m[3];
    satellite_place(satellite, time, satellite_m);
    pthread_mutex_lock(&aims->lock);
    if (aims->heard[turn].known)
        course_place(&aims->heard[turn].course, tick, satellite_m);
    pthread_mutex_unlock(&aims->lock);
    double later_us = path_us(aims->station, time, satellite_m) - path_us(first, time, satellite_m);
    if (isnan(later_us))
        return 0;
    return round(later_us) + (isnan(first->pps_offset_us) ? 0 : first->pps_offset_us);
}

struct aim aims_at(struct aims *aims, int64_t tick)
{
    size_t turn = (size_t)((uint64_t)tick % fleet_size(aims->network));
    const struct satellite_settings *satellite = &fleet_member(aims->network, turn)->satellite;
    struct utc time = utc_of_tick(tick);
    double frequency_hz = satellite_frequency_hz(satellite, time);
    /* A station's own frequency cannot be that of each of several satellites. */
    bool is_station_s = aims->network->satellite_count <= 1 && !satellite->frequency_hz.given &&
                        !isnan(aims->station->frequency_hz);
    return (struct aim){satellite, transponder_at(satellite->transponder, time),
                        is_station_s ? aims->station->frequency_hz : frequency_hz,
                        1e-6 * offset_us(aims, turn, tick), is_station_s};
}

static const char *name_of(const struct aims *aims, size_t member)
{
    const char *section = fleet_member(aims->network, member)->satellite.section;
    return section ? section : "";
}

void aims_hear_course(struct aims *aims, const uint8_t *bytes, size_t size)
{
    struct course course;
    struct error unread;
    if (!course_decode(bytes, size, &course, &unread))
        return;
    pthread_mutex_lock(&aims->lock);
    for (size_t i = 0; i < fleet_size(aims->network); i++) {
        struct heard *heard = &aims->heard[i];
        if (!text_same_letters(name_of(aims, i), course.satellite))
            continue;
        if (!heard->known && isnan(aims->station->pps_offset_us) &&
            may_follow(aims->network, utc_of_tick(course.start_s)))
            note(aims->notes, NOTE_INFO, "the PPS offset follows the centre's course%s%s",
                 *course.satellite ? " of " : "", name_of(aims, i));
        bool kept = heard->kept && heard->course.start_s == course.start_s;
        *heard = (struct heard){course, true, kept};
    }
    pthread_mutex_unlock(&aims->lock);
}

static char *course_path(const char *spool_dir, const char *satellite, struct error *error)
{
    char *name = path_safe_name(*satellite ? satellite : "satellite", error);
    char *path = name ? path_format(error, "%s/courses/%s", spool_dir, name) : NULL;
    free(name);
    return path;
}

void aims_recall(struct aims *aims, const char *spool_dir)
{
    for (size_t i = 0; i < fleet_size(aims->network); i++) {
        struct error ignored;
        char *path = course_path(spool_dir, name_of(aims, i), &ignored);
        FILE *file = path ? fopen(path, "rbe") : NULL;
        uint8_t bytes[COURSE_MAX_BYTES];
        if (file) {
            aims_hear_course(aims, bytes, fread(bytes, 1, sizeof bytes, file));
            fclose(file);
        }
        free(path);
    }
}

void aims_keep(struct aims *aims, const char *spool_dir)
{
    uint8_t bytes[COURSE_MAX_BYTES];
    size_t size = 0, member = 0;
    /* One a call, so that a slow disk costs no pulse. */
    pthread_mutex_lock(&aims->lock);
    for (size_t i = 0; size == 0 && i < fleet_size(aims->network); i++) {
        if (aims->heard[i].known && !aims->heard[i].kept)
            size = course_encode(&aims->heard[member = i].course, bytes);
        aims->heard[i].kept = aims->heard[i].known;
    }
    pthread_mutex_unlock(&aims->lock);
    struct error ignored;
    char *path = size ? course_path(spool_dir, name_of(aims, member), &ignored) : NULL;
    struct whole_file *file = path ? whole_file_create(path, &ignored) : NULL;
    if (file && fwrite(bytes, 1, size, whole_file_stream(file)) == size)
        whole_file_commit_if_new(file, &ignored);
    whole_file_destroy(&file);
    free(path);
}
