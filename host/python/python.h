/* The calls that python/geotdoa/_native.py makes. They ship together, so nothing here is public.
 * Each returns 0, or the kind of its error. */
#ifndef GEOTDOA_HOST_PYTHON_PYTHON_H
#define GEOTDOA_HOST_PYTHON_PYTHON_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#include "core/base/notes.h"

enum python_channel { PYTHON_DATA, PYTHON_SKIPPED, PYTHON_WARNING, PYTHON_ERROR };

struct python_caller {
    /* Copies the bytes. Any thread may call it. */
    void (*give)(enum python_channel channel, const void *bytes, size_t size);
    atomic_int stop; /* set from another thread, it makes a long call fail soon */
};

/* Notes that give the caller their warnings. */
struct notes python_notes(struct python_caller *caller);
/* What a call returns, once the caller has been given any error. */
int python_finish(struct python_caller *caller, bool done, const struct error *error);

/* An array of (second, station, sample, part), in the machine's byte order. */
struct python_frames {
    const char *numbers;
    int64_t shape[4];            /* one part is a detected signal; two are I and Q */
    int64_t strides[4];          /* in bytes */
    int64_t letter, number_size; /* i, u or f, as in numpy */
    const int64_t *unix_s;       /* [second], rising */
    const double *rate_hz;       /* [second][station], positive */
    const double *start_s;       /* the same; NULL for each station's pps_offset_us */
    const char *const *stations; /* their names; NULL for all of the settings file's, in order */
};

/* Gives the header of tdoa/ and the network's stations, each a line, then a zero byte, and a double
 * for each cell: a time is Unix seconds, and a station its place in that list. Also gives the rows
 * of skipped/. `*device` is NULL at first, and keeps the device open from call to call. `satellite`
 * may be NULL unless the network has several. */
int geotdoa_python_correlate(struct python_caller *caller, void **device, const char *network_path,
                             const char *const overrides[], size_t override_count,
                             const char *satellite, const struct python_frames *frames);

/* Gives a struct python_state for each of the rising times. `orbit`, `eop` and `satellite` are as
 * for `geotdoa ephemeris`, and the last two may be NULL. `axes` is of enum axes. */
int geotdoa_python_ephemeris(struct python_caller *caller, const char *orbit, const char *eop,
                             const char *satellite, size_t axes, const int64_t unix_ns[],
                             size_t count);

struct python_state {
    double state[6], sigma_rtn_m[3], covariance[6][6];
    char status[16];
};

/* Gives a file's bytes, unpacked if it is compressed. */
int geotdoa_python_unpack(struct python_caller *caller, const char *path);

#endif
