/* The settings file, network.ini, once read and checked. settings.md explains each key. */
#ifndef GEOTDOA_CORE_NETWORK_H
#define GEOTDOA_CORE_NETWORK_H

#include <stdio.h>

#include "core/archive/archive.h"
#include "core/base/arena.h"
#include "core/base/limits.h"
#include "core/base/notes.h"
#include "core/geo/geodesy.h"
#include "core/time/utc.h"

/* A number that may change with time. Step 0 holds from the beginning. A key that is not given
 * has its default as the only step, or NaN if it has none. */
struct dated {
    struct dated_step {
        struct utc from;
        double value;
    } * steps;
    size_t count;
    bool given;
};

double dated_at(const struct dated *dated, struct utc time);

/* Below, text that is not given is NULL, and a number with no default is NaN. Paths are already
 * joined to the settings file's folder. */

struct satellite_settings {
    /* Of a [satellite NAME], that name and the whole network (fleet.h); else both are NULL. */
    char *section;
    const struct network *fleet;
    char *name, *object_id;
    char *transponder;     /* with its dated changes: see transponder_at */
    int norad;             /* 0 if not given */
    struct dated slot_deg; /* the key longitude_deg */
    double longitude_deg;  /* its last value */
    struct dated frequency_hz;
    double mass_kg, area_m2, radius_m, box_deg;
    enum inclined { INCLINED_AUTO, INCLINED_YES, INCLINED_NO } inclined;
    char *prior;
    double prior_sigma_m;
    char *known_orbit;
    double known_sigma_m;
    /* Whoever reads `prior` sets these, for satellite_place. False where it has no position. */
    bool (*prior_place)(void *orbit, struct utc time, double itrf_m[3]);
    void *prior_orbit;
};

enum correlation_method { METHOD_DIFFERENTIAL, METHOD_COHERENT, METHOD_AUTO };
enum search_mode { SEARCH_FULL, SEARCH_TRACK, SEARCH_BEAM };
enum backend_choice { BACKEND_AUTO, BACKEND_VECTOR, BACKEND_FUSED, BACKEND_CLFFT };

/* The frequencies f with low_hz <= |f| <= high_hz. */
struct band {
    double low_hz, high_hz;
};

struct correlator_settings {
    int samples, interpolation;
    struct dated window;
    struct dated offset; /* NaN for auto */
    enum correlation_method method;
    double carrier_search_hz; /* NaN for auto */
    struct band band_hz;
    enum search_mode search;
    int baselines_of; /* a station's index, or -1 for all */
    char *device;     /* auto, cpu, gpu or a number */
    enum backend_choice backend;
};

struct average_settings {
    int bin_s, min_count;
    double min_q;
};

enum orbit_model { ORBIT_MODEL_FULL, ORBIT_MODEL_ORIGINAL };
enum troposphere_model { TROPOSPHERE_STANDARD, TROPOSPHERE_NONE };

struct orbit_settings {
    enum orbit_model model;
    enum troposphere_model troposphere;
    int arc_days; /* 0 for auto */
    int min_stations, min_minutes;
    int empirical, find_burns, burns_complete; /* 0 or 1 */
    double min_hours;
    double max_sd_ns; /* NaN for auto */
    bool clock_sigma_given;
    double bias_sigma_ns, transponder_sigma_ns, clock_sigma_ns, clock_tau_s, predict_days;
    double approach_km;
    char *burns, *eop, *gravity;
};

/* The length of an arc that is fitted by itself. */
static inline int orbit_settings_days(const struct orbit_settings *settings)
{
    return settings->arc_days > 0 ? settings->arc_days : 1;
}

enum compression { COMPRESS_NONE, COMPRESS_ZSTD };

struct output_settings {
    enum compression compress;
};

struct service_settings {
    char *listen, *http; /* NULL only if set to nothing */
    char *address;       /* where stations connect; NULL means `listen` */
    char *http_hosts, *publish;
    char *public_key; /* 40 characters of Z85 */
    char *secret_key_file;
    double wait_s;
    int keep_days; /* 0 if not given: frames are kept for ever */
    char *alarm_command;
};

enum capture_source { CAPTURE_NONE, CAPTURE_HANTEK, CAPTURE_SOAPY, CAPTURE_REPLAY };
enum capture_send { SEND_AUTO, SEND_DETECTED, SEND_IQ };
enum gps_baud { BAUD_4800, BAUD_9600, BAUD_19200, BAUD_38400, BAUD_57600, BAUD_115200 };
enum gps_parity { PARITY_AUTO, PARITY_NONE, PARITY_ODD };
enum sawtooth { SAWTOOTH_NONE, SAWTOOTH_ADD, SAWTOOTH_SUBTRACT };
enum ring_pointer { POINTER_AUTO, POINTER_BINARY, POINTER_GRAY };
enum half_rate { HALF_RATE_DIVIDED, HALF_RATE_PLAIN };

struct station {
    char *name;
    char *cell; /* the name as a table's cell */
    int id;     /* -1 if not given */
    struct dated latitude_deg, longitude_deg, height_m;
    struct dated rate_ratio, delay_m;
    struct dated taken_out_m; /* of tables that have no delay_ns; if not given, delay_m is */
    struct dated invert;      /* 0 or 1 */
    char *archive;
    double pps_offset_us; /* NaN if not given: 0 for a recording, the mean TDOA for simulate */

    char *public_key; /* 40 characters of Z85 */
    char *secret_key_file;
    double spool_mb; /* millions of bytes */

    enum capture_source source;
    enum capture_send send;
    char *device;
    double rate_hz, frequency_hz, lnb_hz, gain_db, bandwidth_hz;
    char *antenna, *clock_source, *time_source;

    char *gps;
    enum gps_baud gps_baud;
    enum gps_parity gps_parity;
    enum sawtooth sawtooth;

    int mv_per_div; /* the range's number, from 0 for 10 mV */
    char *firmware;
    double trigger_source, offset_ranges, skew_samples; /* NaN for auto */
    double trigger_level;
    enum ring_pointer ring_pointer;
    enum half_rate half_rate;
};

struct network {
    char *path;
    struct satellite_settings satellite;
    struct correlator_settings correlator;
    struct average_settings average;
    struct orbit_settings orbit;
    struct output_settings output;
    struct service_settings service;
    struct station *stations; /* in the file's order */
    size_t station_count;
    /* For each [satellite NAME], a network of that satellite alone, which borrows all the rest and
     * has no `satellites` itself. With any, `satellite` above holds only defaults. */
    struct network *satellites;
    size_t satellite_count;
    const struct network *chosen; /* the one of them that --satellite names, or NULL */
    struct arena arena;           /* released with the whole network */
    /* A hash table of station index + 1, only to speed up network_find_station. */
    uint16_t station_slots[4 * LIMIT_STATIONS];
};

/* `overrides` are --set arguments, section.key=value. With NULL for `path` they are laid over the
 * defaults, and there is no station. Faults are ERROR_USAGE. */
struct network *network_load(const char *path, const char *const overrides[], size_t override_count,
                             const struct notes *notes, struct error *error);
void network_destroy(struct network **network);
/* Writes settings that load as `network` again from a file in `folder`. A caller that wants other
 * values passes a changed shallow copy. */
bool network_write(const struct network *network, const char *folder, FILE *stream,
                   struct error *error);

/* The station's index, or -1; letter case does not count. Quick enough for every row of a table. */
int network_find_station(const struct network *network, const char *name);
/* Where to look for it: by its prior, or else at its slot of that time. NaN without either. */
void satellite_place(const struct satellite_settings *satellite, struct utc time, double itrf_m[3]);
/* Its frequency_hz, or else what its transponder's tag says, or else NaN. */
double satellite_frequency_hz(const struct satellite_settings *satellite, struct utc time);
struct geodetic station_place(const struct station *station, struct utc time);
/* The true rate of its frame over the stated one: rate_ratio, or else what the frame's source has.
 */
double station_rate_ratio(const struct station *station, const struct frame *frame);
/* To read its archive over that span; for a whole fleet, all of it. They borrow from the network.
 */
struct archive_options station_archive_options(const struct network *network,
                                               const struct station *station, struct utc_span span,
                                               const struct notes *notes);

/* ERROR_USAGE, naming what is missing, unless every station has an archive, in which the
 * satellite's frames can be told from others. */
bool network_require_archives(const struct network *network, struct error *error);
/* The same for the satellite's longitude and every station's position. */
bool network_require_geometry(const struct network *network, struct error *error);
/* The same for the centre's secret key, if a station has a key. */
bool network_require_centre_key(const struct network *network, struct error *error);

#endif
