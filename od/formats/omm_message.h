/* One OMM, keyword by keyword, whatever form it was saved in. */
#ifndef GEOTDOA_OD_FORMATS_OMM_MESSAGE_H
#define GEOTDOA_OD_FORMATS_OMM_MESSAGE_H

#include "od/formats/element_set.h"
#include "od/formats/kvn.h"

/* The keywords that are heeded. Every message needs the first OMM_NEEDED; those from OMM_ELEMENTS
 * to OMM_BSTAR are numbers. */
enum omm_keyword {
    OMM_EPOCH,
    OMM_ELEMENTS,
    OMM_NEEDED = OMM_ELEMENTS + 6,
    OMM_BSTAR = OMM_NEEDED,
    OMM_CONDITIONS,
    OMM_NUMBER = OMM_CONDITIONS + 4,
    OMM_TYPE,
    OMM_FRAME_EPOCH,
    OMM_NAME,
    OMM_DESIGNATOR,
    OMM_KEYWORDS,
};

extern const char *const omm_keywords[OMM_KEYWORDS];

/* Starts zeroed. */
struct omm_message {
    struct element_set set;
    struct utc frame_epoch;
    bool given[OMM_KEYWORDS];
};

/* Passes over other keywords, and empty values. */
bool omm_message_take(struct omm_message *message, struct kvn_line line, struct error *error);
/* Adds the message to `list`, unless it lacks something. As a `row` of a table it may leave its
 * centre, frame, time system and theory unsaid. */
bool omm_message_finish(const struct omm_message *message, bool row, struct element_sets *list,
                        struct error *error);
bool omm_message_needs_drag(const struct omm_message *message);

#endif
