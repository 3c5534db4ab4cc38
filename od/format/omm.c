#include "od/format/omm.h"

#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "od/format/kvn.h"

#define ELEMENT(name) offsetof(struct sgp4_elements, name)

/* In the order of the message. */
static const struct element {
    const char *keyword, *unit;
    size_t offset;
    int decimals;
} elements[] = {
    {"MEAN_MOTION", "rev/day", ELEMENT(mean_motion_rev_day), 8},
    {"ECCENTRICITY", "n/a", ELEMENT(eccentricity), 7},
    {"INCLINATION", "deg", ELEMENT(inclination_deg), 4},
    {"RA_OF_ASC_NODE", "deg", ELEMENT(node_deg), 4},
    {"ARG_OF_PERICENTER", "deg", ELEMENT(perigee_deg), 4},
    {"MEAN_ANOMALY", "deg", ELEMENT(mean_anomaly_deg), 4},
};

/* A message must say each of these, in one of two ways. */
static const struct condition {
    const char *keyword, *value, *other_value;
} conditions[] = {
    {"CENTER_NAME", "EARTH", "EARTH"},
    {"REF_FRAME", "TEME", "TEME"},
    {"TIME_SYSTEM", "UTC", "UTC"},
    {"MEAN_ELEMENT_THEORY", "SGP4", "SGP/SGP4"},
};

struct omm_message {
    struct element_set set;
    bool begun, has_epoch, has_element[ARRAY_LENGTH(elements)], meets[ARRAY_LENGTH(conditions)];
};

struct omm_reading {
    struct element_sets *list;
    struct omm_message message;
};

static bool end_message(struct omm_reading *reading, struct error *error)
{
    const struct omm_message *message = &reading->message;
    const char *missing = message->has_epoch ? NULL : "EPOCH";
    for (size_t i = 0; i < ARRAY_LENGTH(elements); i++)
        missing = missing || message->has_element[i] ? missing : elements[i].keyword;
    for (size_t i = 0; i < ARRAY_LENGTH(conditions); i++)
        missing = missing || message->meets[i] ? missing : conditions[i].keyword;
    if (missing)
        return FAIL(error, "the message that ends here has no %s", missing);
    return element_sets_add(reading->list, &message->set, error);
}

static bool take_other(struct omm_message *message, struct kvn_line line, struct error *error)
{
    struct element_set *set = &message->set;
    if (strcmp(line.keyword, "OBJECT_NAME") == 0)
        snprintf(set->name, sizeof set->name, "%s", line.value);
    if (strcmp(line.keyword, "OBJECT_ID") == 0)
        snprintf(set->designator, sizeof set->designator, "%s", line.value);
    if (strcmp(line.keyword, "NORAD_CAT_ID") == 0 && *line.value)
        return element_set_parse_number(line.value, &set->number) ||
               FAIL(error, "NORAD_CAT_ID is \"%s\", which is not a catalogue number", line.value);
    if (strcmp(line.keyword, "BSTAR") == 0)
        return kvn_number(line, "1/ER", &set->elements.bstar_per_radius, error);
    if (strcmp(line.keyword, "EPHEMERIS_TYPE") == 0 && strcmp(line.value, "4") == 0)
        return FAIL(error, "EPHEMERIS_TYPE 4 (SGP4-XP) is not supported; only SGP4 is");
    if (strcmp(line.keyword, "EPOCH") != 0)
        return true;
    message->has_epoch = utc_parse(line.value, &set->elements.epoch, NULL);
    return message->has_epoch ||
           FAIL(error, "EPOCH is \"%s\", not a time such as 2016-06-12T12:00:00", line.value);
}

static bool take_line(void *context, struct kvn_line line, struct error *error)
{
    struct omm_reading *reading = context;
    struct omm_message *message = &reading->message;
    if (strcmp(line.keyword, "CCSDS_OMM_VERS") == 0) {
        bool ok = !message->begun || end_message(reading, error);
        *message = (struct omm_message){.begun = true};
        return ok;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(conditions); i++)
        if (strcmp(line.keyword, conditions[i].keyword) == 0) {
            message->meets[i] = strcasecmp(line.value, conditions[i].value) == 0 ||
                                strcasecmp(line.value, conditions[i].other_value) == 0;
            return message->meets[i] || FAIL(error, "%s %s is not supported; only %s is",
                                             line.keyword, line.value, conditions[i].value);
        }
    for (size_t i = 0; i < ARRAY_LENGTH(elements); i++)
        if (strcmp(line.keyword, elements[i].keyword) == 0) {
            double value = 0;
            message->has_element[i] = kvn_number(line, elements[i].unit, &value, error);
            memcpy((char *)&message->set.elements + elements[i].offset, &value, sizeof value);
            return message->has_element[i];
        }
    return take_other(message, line, error);
}

bool omm_read(const char *path, struct element_sets *list, struct error *error)
{
    struct omm_reading reading = {.list = list};
    return kvn_read(path, take_line, &reading, error) &&
           (end_message(&reading, error) || FAIL_AT(error, "%s, at its end", path));
}

void omm_write(FILE *stream, const struct ccsds_header *header, const struct element_set *set)
{
    ccsds_write_header(stream, "OMM", header);
    ccsds_write_text(stream, "OBJECT_NAME", header->object_name);
    ccsds_write_text(stream, "OBJECT_ID", header->object_id);
    for (size_t i = 0; i < ARRAY_LENGTH(conditions); i++)
        ccsds_write_text(stream, conditions[i].keyword, conditions[i].value);
    fprintf(stream, "\nEPOCH = %s\n", ccsds_time(set->elements.epoch).text);
    for (size_t i = 0; i < ARRAY_LENGTH(elements); i++) {
        double value;
        memcpy(&value, (const char *)&set->elements + elements[i].offset, sizeof value);
        fprintf(stream, "%s = %.*f\n", elements[i].keyword, elements[i].decimals, value);
    }
    fprintf(stream,
            "\nEPHEMERIS_TYPE = 0\nCLASSIFICATION_TYPE = U\nNORAD_CAT_ID = %d\nELEMENT_SET_NO = 1\n"
            "REV_AT_EPOCH = 0\nBSTAR = %.4e\nMEAN_MOTION_DOT = 0.0\nMEAN_MOTION_DDOT = 0.0\n",
            set->number ? set->number : ELEMENT_SET_UNKNOWN_NUMBER, set->elements.bstar_per_radius);
}
