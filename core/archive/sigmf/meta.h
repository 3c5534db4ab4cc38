/* A recording's metadata, read and checked. docs/reference/sigmf.md lists the fields that count. */
#ifndef GEOTDOA_CORE_SIGMF_META_H
#define GEOTDOA_CORE_SIGMF_META_H

#include <jansson.h>

#include "core/archive/names.h"
#include "core/archive/sigmf/datatype.h"
#include "core/frame/verdict.h"

#define SIGMF_EXTENSION_VERSION "1.0.0" /* of the geotdoa: fields */

/* Whole GPS seconds and a fraction: one double would resolve only about 240 ns. */
struct sigmf_time {
    int64_t gps_s;
    double fraction_s;
};

struct sigmf_capture {
    int64_t first;        /* its first sample, counted from the dataset's */
    int64_t stream_index; /* the same in the receiver's stream */
    int64_t header_bytes;
    int64_t length;      /* 0 if it lasts until the next */
    bool indexed, dated; /* whether it has core:global_index and core:datetime of its own */
    struct sigmf_time time;
    double step_s; /* what the last digit of its time is worth */
    double centre_hz, rate_hz, nominal_rate_hz;
    struct geodetic place;
    /* From the geotdoa: fields. start_s is NaN unless the capture is an exported frame. */
    double start_s, scale, satellites;
    unsigned flags;
    const char *header;
};

/* Its texts are borrowed from the JSON. */
struct sigmf_meta {
    struct sigmf_datatype type;
    int64_t trailing_bytes;
    int64_t described; /* samples that the annotations and lengths reach to */
    bool detected;
    const char *tag;                /* or NULL */
    struct sigmf_capture *captures; /* at least one, and one is dated; to free() */
    size_t capture_count;
};

/* JSON in UTF-8, with or without a byte order mark. */
enum verdict sigmf_parse_json(const uint8_t *bytes, size_t size, json_t **json,
                              struct error *error);
/* Whether the bytes could begin such a JSON object. */
bool sigmf_begins_json(const uint8_t *bytes, size_t size);

/* meta->captures is to be freed after a failure too. */
enum verdict sigmf_meta_read(const json_t *json, struct sigmf_meta *meta, struct error *error);

#endif
