/* What the CCSDS orbit messages (502.0, keyword = value form) have in common, in writing. */
#ifndef GEOTDOA_OD_FORMATS_CCSDS_H
#define GEOTDOA_OD_FORMATS_CCSDS_H

#include <stdio.h>

#include "od/earth/earth.h"

struct ccsds_header {
    const char *object_name, *object_id; /* NULL if unknown */
    struct utc created;        /* take it from the data: the same input must give the same bytes */
    const struct earth *earth; /* if not NULL, its orientation over `span` is noted */
    struct utc_span span;
    const char *frame; /* NULL for EME2000 */
};

/* One line, as ccsds_text.h spells it; UNKNOWN if it is NULL or empty. */
void ccsds_write_text(FILE *stream, const char *keyword, const char *text);
/* `kind` is OPM, OEM, OMM or TDM. */
void ccsds_write_header(FILE *stream, const char *kind, const struct ccsds_header *header);
/* The object, and that the message is geocentric, in its frame and UTC. */
void ccsds_write_metadata(FILE *stream, const struct ccsds_header *header);

/* A time as the messages hold it. */
struct utc_text ccsds_time(struct utc time);
/* Component `index` of a state, in km or km/s, to a micrometre or a nanometre a second. */
void ccsds_write_component(FILE *stream, const double state[6], int index);

#endif
