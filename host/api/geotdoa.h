/* libgeotdoa: time differences of arrival from sampled signals, and an orbit from those.
 * Build with `pkg-config --cflags --libs geotdoa`. library.md in the manual has examples.
 *
 * Structs. Zero each one, and set its `size` to its sizeof; a field left at zero has its default.
 * Later versions only add fields at the end, and then have a new soname: build the program again.
 * In an array, each input has its size set; of outputs only the first need have.
 *
 * Failure. A call returns a status, and explains any but GEOTDOA_OK in `error`, which may be NULL.
 * Its outputs then mean nothing, but a handle that it would have made is NULL.
 *
 * Nothing that is passed in is kept after the call. */
#ifndef GEOTDOA_H
#define GEOTDOA_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum geotdoa_status {
    GEOTDOA_OK = 0,
    GEOTDOA_FAILED = 1, /* no device, no memory, or no orbit fits */
    GEOTDOA_BAD_ARGUMENT = 2
};

struct geotdoa_error {
    size_t size;
    char text[512];
};

/* Such as "0.1.0". */
const char *geotdoa_version(void);

/* ---- Correlation. A correlator is for one thread at a time; several can work at once. ---- */

struct geotdoa_correlator;

struct geotdoa_correlator_options {
    size_t size;
    const char *device; /* "auto" (default), "cpu", "gpu", or one number from `geotdoa devices` */
    uint32_t interpolation;   /* a power of two up to 64; default 2 */
    uint32_t method;          /* of enum geotdoa_method */
    double carrier_search_hz; /* coherent: the largest offset; default 1/16 of the rate */
};

enum geotdoa_method {
    GEOTDOA_DIFFERENTIAL = 0,
    GEOTDOA_COHERENT = 1 /* needs I/Q, at rates that differ by under a sample over the window */
};
enum geotdoa_sample_type { GEOTDOA_INT8 = 0, GEOTDOA_INT16 = 1, GEOTDOA_FLOAT32 = 2 };
enum geotdoa_frame_flag {
    GEOTDOA_IQ = 1,      /* a sample is two numbers, I first; otherwise it is a detected signal */
    GEOTDOA_INVERTED = 2 /* swapped I and Q, or an inverting converter */
};

/* What one station recorded. */
struct geotdoa_frame {
    size_t size;
    const void *samples;
    size_t count;   /* of samples: 3 to 2^20 */
    uint32_t type;  /* of enum geotdoa_sample_type */
    uint32_t flags; /* of enum geotdoa_frame_flag */
    double rate_hz; /* the true rate; those of a pair agree within 0.1% */
    double start_s; /* of the first sample, after an instant that the pair shares */
};

/* Looks for `window` samples of the reference, from `offset`, in the whole frame of the station,
 * which is at least 2 samples longer. With both zero it is the reference's middle four fifths. */
struct geotdoa_pair {
    size_t size;
    uint32_t station, reference; /* indices of frames */
    uint32_t offset, window;
};

enum geotdoa_peak_flag {
    GEOTDOA_NEAR_EDGE = 1, /* the true peak may lie outside the lags that were searched */
    GEOTDOA_NO_PEAK = 2,   /* as when a frame is constant; the numbers are NaN */
    GEOTDOA_RIVALLED = 4   /* coherent only: a peak at another lag or carrier is nearly as high */
};

struct geotdoa_peak {
    size_t size;
    double tdoa_ns; /* arrival at the station minus arrival at the reference */
    double q;       /* the peak's height over the noise; trust it from 3 */
    double rho;     /* the correlation at the peak */
    uint64_t flags; /* of enum geotdoa_peak_flag */
    /* Coherent only, or else NaN: */
    double carrier_hz; /* the signal's frequency at the station minus that at the reference */
    double sigma_ns;   /* the error from noise */
};

/* `options` may be NULL. */
enum geotdoa_status geotdoa_correlator_create(const struct geotdoa_correlator_options *options,
                                              struct geotdoa_correlator **correlator,
                                              struct geotdoa_error *error);
/* Accepts NULL. */
void geotdoa_correlator_destroy(struct geotdoa_correlator *correlator);
/* Fills a peak for each pair, which does not depend on the rest of the batch. */
enum geotdoa_status geotdoa_correlate(struct geotdoa_correlator *correlator,
                                      const struct geotdoa_frame *frames, size_t frame_count,
                                      const struct geotdoa_pair *pairs, size_t pair_count,
                                      struct geotdoa_peak *peaks, struct geotdoa_error *error);
/* Times each of 2 to 1024 stations' frames of one instant against the weighted sum of the others,
 * at a cost that grows as their number. Fills a peak for each frame. Its q and rho are against that
 * beam, and the rest against frame `*reference`, the first strong one that the beam surely holds.
 * sigma_ns is given by both methods; the reference's own is the part that all share. */
enum geotdoa_status geotdoa_correlate_beam(struct geotdoa_correlator *correlator,
                                           const struct geotdoa_frame *frames, size_t frame_count,
                                           struct geotdoa_peak *peaks, size_t *reference,
                                           struct geotdoa_error *error);

/* ---- Orbits. Threads may share one. Times are UTC as Unix seconds, from 1972 to 2099; a double
 * holds them to half a microsecond, in which the satellite moves under 2 mm. ---- */

struct geotdoa_orbit;

/* The dish, in WGS84. */
struct geotdoa_station {
    size_t size;
    double latitude_deg, longitude_deg; /* north and east positive */
    double height_m;                    /* above the ellipsoid */
};

/* A row of averages/. Rows of one time may share stations, and are not taken as independent. */
struct geotdoa_delay {
    size_t size;
    double unix_s;
    uint32_t station, reference; /* indices of stations */
    double tdoa_ns;              /* with the hardware's delays taken out */
    double sigma_ns;
};

enum geotdoa_fit_flag { GEOTDOA_NO_TROPOSPHERE = 1, GEOTDOA_NO_BURN_SEARCH = 2 };

/* The fields are the settings of the same names. */
struct geotdoa_fit_options {
    size_t size;
    double longitude_deg;  /* of the satellite's slot, east positive */
    double bias_sigma_ns;  /* default 30; negative for no biases */
    double clock_sigma_ns; /* default 3; negative for no wander */
    double clock_tau_s;    /* default 10800 */
    const char *eop;       /* NULL for the built-in Earth orientation, a file's path, or "none" */
    uint64_t flags;        /* of enum geotdoa_fit_flag */
    double frequency_hz;   /* of the signal, so that the sigmas cover the ionosphere; or 0 */
};

struct geotdoa_fit_summary {
    size_t size;
    /* The times that were fitted: not all, if the signal jumps to another satellite. */
    double first_unix_s, last_unix_s;
    double residual_rms_ns; /* over every pair of stations in use at each time */
    size_t burn_count;
    char doubt[200]; /* why the orbit is poor; empty if it is good */
};

enum geotdoa_axes { GEOTDOA_ITRF = 0, GEOTDOA_EME2000 = 1, GEOTDOA_TEME = 2 };

struct geotdoa_state {
    size_t size;
    double position_m[3], velocity_m_s[3];
    double sigma_rtn_m[3]; /* the position's error: radial, along track and normal to the orbit */
};

/* `delays` are in order of time, over at most 31 days. A time counts if it joins 3 stations, of at
 * most 256. `summary` may be NULL, but only it tells a poor orbit from a good one. */
enum geotdoa_status geotdoa_orbit_fit(const struct geotdoa_station *stations, size_t station_count,
                                      const struct geotdoa_delay *delays, size_t delay_count,
                                      const struct geotdoa_fit_options *options,
                                      struct geotdoa_orbit **orbit,
                                      struct geotdoa_fit_summary *summary,
                                      struct geotdoa_error *error);
/* Accepts NULL. */
void geotdoa_orbit_destroy(struct geotdoa_orbit *orbit);
/* Fills a state for each time, in `axes` of enum geotdoa_axes. The times are in any order, within
 * 366 days of the middle of the fit. Each call integrates the orbit, so ask for many at once. */
enum geotdoa_status geotdoa_orbit_evaluate(const struct geotdoa_orbit *orbit, const double *unix_s,
                                           size_t count, uint32_t axes,
                                           struct geotdoa_state *states,
                                           struct geotdoa_error *error);

#ifdef __cplusplus
}
#endif

#endif
