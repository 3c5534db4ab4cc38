/* CCSDS Tracking Data Messages (503.0-B-2) that hold differences of arrival time. */
#ifndef GEOTDOA_OD_FORMATS_TDM_H
#define GEOTDOA_OD_FORMATS_TDM_H

#include "od/earth/timescale.h"
#include "od/formats/ccsds.h"

struct tdm_point {
    struct utc time; /* of reception at the reference */
    double tdoa_ns;  /* arrival at the station minus arrival at the reference */
};

/* One baseline's measurements. */
struct tdm_segment {
    const char *satellite, *station, *reference;
    const struct tdm_point *points;
    size_t count;        /* 1 or more */
    double sigma_ns;     /* a TDM has no place for it but a comment; NaN without one */
    double frequency_hz; /* as read: the satellite's lowest, or else that of its band, or else 0 */
};

/* Whether the file opens as a TDM, in either form. One that cannot be read does not. */
bool tdm_is_file(const char *path);

/* What was read, beside the segments. */
struct tdm_summary {
    size_t delayed_segments; /* whose RECEIVE_DELAY was taken out */
    size_t other_records;
    char other_kinds[200]; /* their keywords */
};

/* The segment is borrowed for the call. */
typedef bool tdm_handler(void *context, const struct tdm_segment *segment, struct error *error);

/* Hands over each segment of DOR or differenced RANGE. Fails, naming what the file holds instead,
 * if there is none. */
bool tdm_read(const char *path, const struct leap_seconds *leaps, tdm_handler *handle,
              void *context, struct tdm_summary *summary, struct error *error);

/* Follows ccsds_write_header. The points rise in time. `interval_s` is what each was averaged over,
 * and may be NaN, like `frequency_hz`. The caller checks the stream. */
void tdm_write_segment(FILE *stream, const struct tdm_segment *segment, double interval_s,
                       double frequency_hz);

#define TDM_SIGMA_COMMENT "COMMENT sigma_ns "

#endif
