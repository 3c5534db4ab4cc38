#include "od/formats/omm.h"

#include <string.h>

#include "od/formats/omm_message.h"
#include "od/formats/omm_rows.h"
#include "od/formats/orbit_file.h"

struct omm_reading {
    struct element_sets *list;
    bool begun;
    struct kvn_digits digits;
    struct omm_message message;
};

static bool take_line(void *context, struct kvn_line line, struct error *error)
{
    struct omm_reading *reading = context;
    if (kvn_is_among(line.keyword, "RA_OF_ASC_NODE ARG_OF_PERICENTER MEAN_ANOMALY") &&
        !kvn_check_whole(&reading->digits, line, error))
        return false;
    /* It has no neighbour to be judged by, and the standard has two more lines after it. */
    if (line.unended && strcmp(line.keyword, "BSTAR") == 0 && !strchr(line.value, '[') &&
        omm_message_needs_drag(&reading->message))
        return FAIL(error, "the file may be cut short within BSTAR; " KVN_IF_WHOLE);
    if (strcmp(line.keyword, "CCSDS_OMM_VERS") != 0)
        return orbit_file_check_stray(line.keyword, ORBIT_OMM, error) &&
               omm_message_take(&reading->message, line, error);
    bool ok = !reading->begun || omm_message_finish(&reading->message, false, reading->list, error);
    reading->begun = true;
    reading->message = (struct omm_message){0};
    return ok;
}

bool omm_read(const char *path, struct element_sets *list, const struct notes *notes,
              struct error *error)
{
    struct orbit_file file;
    if (!orbit_file_identify(path, &file, error))
        return false;
    if (file.form == ORBIT_CSV)
        return omm_rows_read_csv(path, list, notes, error);
    if (file.form == ORBIT_JSON)
        return omm_rows_read_json(path, list, notes, error);
    struct omm_reading reading = {.list = list};
    if (!kvn_read(path, "OMM", take_line, &reading, error))
        return false;
    return omm_message_finish(&reading.message, false, list, error) ||
           FAIL_AT(error, "%s, at its end", path);
}

void omm_write(FILE *stream, const struct ccsds_header *header, const struct element_set *set)
{
    const struct sgp4_elements *elements = &set->elements;
    ccsds_write_header(stream, "OMM", header);
    ccsds_write_text(stream, "OBJECT_NAME", header->object_name);
    ccsds_write_text(stream, "OBJECT_ID", header->object_id);
    fprintf(stream,
            "CENTER_NAME = EARTH\nREF_FRAME = TEME\nTIME_SYSTEM = UTC\nMEAN_ELEMENT_THEORY = SGP4\n"
            "\nEPOCH = %s\nMEAN_MOTION = %.8f\nECCENTRICITY = %.7f\nINCLINATION = %.4f\n"
            "RA_OF_ASC_NODE = %.4f\nARG_OF_PERICENTER = %.4f\nMEAN_ANOMALY = %.4f\n",
            ccsds_time(elements->epoch).text, elements->mean_motion_rev_day, elements->eccentricity,
            elements->inclination_deg, elements->node_deg, elements->perigee_deg,
            elements->mean_anomaly_deg);
    fprintf(stream,
            "\nEPHEMERIS_TYPE = 0\nCLASSIFICATION_TYPE = U\nNORAD_CAT_ID = %d\nELEMENT_SET_NO = 1\n"
            "REV_AT_EPOCH = 0\nBSTAR = %.4e\nMEAN_MOTION_DOT = 0.0\nMEAN_MOTION_DDOT = 0.0\n",
            set->identity.number ? set->identity.number : IDENTITY_UNKNOWN_NUMBER,
            elements->bstar_per_radius);
}
