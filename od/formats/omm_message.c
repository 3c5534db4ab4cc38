#include "od/formats/omm_message.h"

#include <math.h>
#include <string.h>

#define ELEMENT(name) offsetof(struct sgp4_elements, name)

const char *const omm_keywords[OMM_KEYWORDS] = {
    "EPOCH",          "MEAN_MOTION",       "ECCENTRICITY",    "INCLINATION",
    "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY",    "BSTAR",
    "CENTER_NAME",    "REF_FRAME",         "TIME_SYSTEM",     "MEAN_ELEMENT_THEORY",
    "NORAD_CAT_ID",   "EPHEMERIS_TYPE",    "REF_FRAME_EPOCH", "OBJECT_NAME",
    "OBJECT_ID"};

static const struct {
    const char *unit;
    size_t offset;
} numbers[OMM_CONDITIONS - OMM_ELEMENTS] = {
    {"rev/day", ELEMENT(mean_motion_rev_day)},
    {"n/a", ELEMENT(eccentricity)},
    {"deg", ELEMENT(inclination_deg)},
    {"deg", ELEMENT(node_deg)},
    {"deg", ELEMENT(perigee_deg)},
    {"deg", ELEMENT(mean_anomaly_deg)},
    {"1/ER", ELEMENT(bstar_per_radius)},
};

/* What each condition may say. */
static const char *const conditions[OMM_NUMBER - OMM_CONDITIONS] = {"EARTH", "TEME", "UTC",
                                                                    "SGP4 SGP/SGP4 SDP4"};

bool omm_message_needs_drag(const struct omm_message *message)
{
    /* A slower orbit stays clear of the air. */
    static const double least_dragged_rev_day = 1.5;
    return message->set.elements.mean_motion_rev_day > least_dragged_rev_day;
}

static bool take_value(struct omm_message *message, int keyword, struct kvn_line line,
                       struct error *error)
{
    struct element_set *set = &message->set;
    if (keyword == OMM_EPOCH || keyword == OMM_FRAME_EPOCH)
        return utc_parse(line.value,
                         keyword == OMM_EPOCH ? &set->elements.epoch : &message->frame_epoch,
                         NULL) ||
               FAIL(error, "%s is \"%s\", not a time such as 2016-06-12T12:00:00", line.keyword,
                    line.value);
    if (keyword < OMM_CONDITIONS) {
        double value = 0;
        bool ok = kvn_number(line, numbers[keyword - OMM_ELEMENTS].unit, &value, error);
        memcpy((char *)&set->elements + numbers[keyword - OMM_ELEMENTS].offset, &value,
               sizeof value);
        return ok;
    }
    if (keyword < OMM_NUMBER) {
        const char *allowed = conditions[keyword - OMM_CONDITIONS];
        return kvn_is_among(line.value, allowed) ||
               FAIL(error, "%s %s is not supported; only %.*s is", line.keyword, line.value,
                    (int)strcspn(allowed, " "), allowed);
    }
    if (keyword == OMM_NUMBER)
        return identity_parse_number(line.value, &set->identity.number) ||
               FAIL(error, "NORAD_CAT_ID is \"%s\", which is not a catalogue number", line.value);
    if (keyword == OMM_TYPE)
        return element_set_check_type(line.value, error);
    return identity_take(&set->identity, line.keyword, line.value);
}

bool omm_message_take(struct omm_message *message, struct kvn_line line, struct error *error)
{
    for (int k = 0; *line.value && k < OMM_KEYWORDS; k++)
        if (strcmp(line.keyword, omm_keywords[k]) == 0) {
            if (message->given[k])
                return FAIL(error, "%s is given twice", line.keyword);
            message->given[k] = true;
            return take_value(message, k, line, error);
        }
    return true;
}

bool omm_message_finish(const struct omm_message *message, bool row, struct element_sets *list,
                        struct error *error)
{
    const struct sgp4_elements *elements = &message->set.elements;
    for (int k = 0; k < (row ? OMM_CONDITIONS : OMM_NUMBER); k++)
        if (!message->given[k] && (k != OMM_BSTAR || omm_message_needs_drag(message)))
            return FAIL(error, "the %s has no %s", row ? "orbit" : "message that ends here",
                        omm_keywords[k]);
    if (message->given[OMM_FRAME_EPOCH] &&
        fabs(utc_difference_s(message->frame_epoch, elements->epoch)) > 1)
        return FAIL(error, "a REF_FRAME_EPOCH other than the EPOCH is not supported");
    return element_sets_add(list, &message->set, error);
}
