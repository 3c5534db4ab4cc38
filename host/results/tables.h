/* The folders and columns of the tables that have a file a day. tables.md explains them. */
#ifndef GEOTDOA_HOST_RESULTS_TABLES_H
#define GEOTDOA_HOST_RESULTS_TABLES_H

#include <math.h>

#include "core/settings/network.h"

#define TDOA_FOLDER "tdoa"
#define TDOA_HEADER_START "time,station,reference,tdoa_ns,q,rho,delay_ns" /* in every version */
#define TDOA_HEADER TDOA_HEADER_START ",flags,satellites,reference_satellites"
#define TDOA_COHERENT_HEADER TDOA_HEADER ",carrier_hz,sigma_ns"
#define TDOA_BEAM_HEADER TDOA_HEADER ",sigma_ns,reference_sigma_ns"
#define TDOA_COHERENT_BEAM_HEADER TDOA_COHERENT_HEADER ",reference_sigma_ns"
#define SKIPPED_FOLDER "skipped"
#define SKIPPED_HEADER "station,file,member,reason,time,kind"
#define AVERAGES_FOLDER "averages"
#define AVERAGES_HEADER                                                                            \
    "time,station,reference,tdoa_ns,sigma_ns,count,sd_ns,delay_ns,reopened,reference_sigma_ns"
#define POSITIONS_FOLDER "positions"
#define POSITIONS_HEADER "time,x_m,y_m,z_m,sigma_x_m,sigma_y_m,sigma_z_m"
#define RESIDUALS_FOLDER "residuals"
#define RESIDUALS_HEADER "time,station,reference,residual_ns,used"
#define BIASES_FOLDER "biases"
#define BIASES_HEADER "time,station,reference,bias_ns,sigma_ns,kind"
#define ORBITS_FOLDER "orbits"
/* The same OEMs, with only the errors that the others of the satellite's slot do not share. */
#define OWN_ERRORS_FOLDER "state/own"
#define SEPARATIONS_FOLDER "separations"
#define SEPARATIONS_HEADER                                                                         \
    "time,satellite,other,distance_m,r_m,t_m,n_m,sigma_m,sigma_r_m,sigma_t_m,sigma_n_m,status"

/* The header of the rows that these settings give. */
static inline const char *tdoa_header(const struct network *network)
{
    bool coherent = network->correlator.method == METHOD_COHERENT;
    if (network->correlator.search == SEARCH_BEAM)
        return coherent ? TDOA_COHERENT_BEAM_HEADER : TDOA_BEAM_HEADER;
    return coherent ? TDOA_COHERENT_HEADER : TDOA_HEADER;
}

/* The flags column is the sum of these. */
enum tdoa_flag {
    TDOA_NEAR_EDGE = 1,     /* the peak is near an end of the lag range */
    TDOA_TIME_IN_DOUBT = 2, /* of either frame */
    TDOA_CLIPPED = 4,       /* either frame */
    TDOA_RIVALLED = 8,      /* another peak is nearly as high */
    /* In the first trusted second since that receiver was opened, from which its delay differs: */
    TDOA_STATION_REOPENED = 16,
    TDOA_REFERENCE_REOPENED = 32,
};

/* The reopened column of averages/ is the sum of these. */
enum { REOPENED_STATION = 1, REOPENED_REFERENCE = 2 };

/* Rows with any of these stay out of the averages. */
enum { TDOA_UNUSABLE = TDOA_NEAR_EDGE | TDOA_TIME_IN_DOUBT | TDOA_RIVALLED };

/* What the service's watch needs of a row of tdoa/. */
struct tdoa_row {
    int64_t time_s;            /* since 1970 */
    size_t station, reference; /* the reference is the lower */
    double tdoa_ns, q;
    unsigned flags; /* of enum tdoa_flag */
};

/* Zeroed, it is empty; free(all) releases it. */
struct tdoa_rows {
    struct tdoa_row *all;
    size_t count, capacity;
};

/* A baseline is two stations, in either order. They are numbered from 0 in the order in which the
 * rows of one time are written: by the lower station, which is the reference, then by the other. */
static inline size_t baseline_count(size_t stations)
{
    return stations * (stations - 1) / 2;
}

static inline size_t baseline_number(size_t stations, size_t a, size_t b)
{
    size_t low = a < b ? a : b, high = a < b ? b : a;
    return baseline_count(stations) - baseline_count(stations - low) + high - low - 1;
}

/* A user's table, or one from before the stations were reordered, may have the higher station as
 * the reference. A pair is a baseline with its direction, for whoever keeps such rows as they are.
 * Pairs are in the same order, and a few of their numbers are unused. */
struct station_pair {
    int station, reference;
};

static inline size_t station_pair_count(size_t stations)
{
    return stations * stations;
}

static inline size_t station_pair_number(size_t stations, int station, int reference)
{
    return (size_t)reference * stations + (size_t)station;
}

static inline struct station_pair station_pair_of(size_t stations, size_t number)
{
    return (struct station_pair){(int)(number % stations), (int)(number / stations)};
}

/* The delay_ns column, in whole picoseconds. */
static inline double delay_ps(double station_m, double reference_m)
{
    return rint((station_m - reference_m) * (1e12 / LIGHT_M_PER_S));
}

/* The same by the settings. */
static inline double delay_set_ps(const struct network *network, int station, int reference,
                                  struct utc time)
{
    return delay_ps(dated_at(&network->stations[station].delay_m, time),
                    dated_at(&network->stations[reference].delay_m, time));
}

/* What has been taken out for the station in a row that has no delay_ns. */
static inline double delay_assumed_m(const struct station *station, struct utc time)
{
    return dated_at(station->taken_out_m.given ? &station->taken_out_m : &station->delay_m, time);
}

static inline double delay_assumed_ps(const struct network *network, int station, int reference,
                                      struct utc time)
{
    return delay_ps(delay_assumed_m(&network->stations[station], time),
                    delay_assumed_m(&network->stations[reference], time));
}

#endif
