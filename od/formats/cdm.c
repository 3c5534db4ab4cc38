#include "od/formats/cdm.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/file/stamp.h"
#include "core/geo/vec3.h"
#include "od/formats/ccsds.h"
#include "od/motion/covariance.h"

static void write_covariance(FILE *stream, const char *opening, const double state[6],
                             const double eme2000[6][6])
{
    static const char *const axes[] = {"R", "T", "N", "RDOT", "TDOT", "NDOT"};
    static const char *const units[] = {"m**2", "m**2/s", "m**2/s**2"};
    struct rotation to_rtn = axes_rtn(state);
    double matrix[6][6];
    memcpy(matrix, eme2000, sizeof matrix);
    covariance_turn(rotation_apply_state, &to_rtn, matrix);
    for (size_t j = 0; j < 6; j++)
        for (size_t k = 0; k <= j; k++)
            fprintf(stream, "%sC%s_%s = %.12E [%s]\n", opening, axes[j], axes[k], matrix[j][k],
                    units[j / 3 + k / 3]);
}

static void write_comments(FILE *stream, const struct cdm *cdm)
{
    if (cdm->poor)
        fputs("COMMENT An orbit is poor, so its covariance may be far too small.\n", stream);
    fprintf(stream, "COMMENT HBR = %g [m]\nCOMMENT The miss distance has a sigma of %.2f m.\n",
            cdm->radius_m, cdm->sigma_m);
    fputs("COMMENT The probability holds for a slow encounter too, and is for the whole screen "
          "period. A formula for short encounters may give another.\n",
          stream);
    if (!cdm->correlated)
        return;
    fprintf(stream,
            "COMMENT The two covariances are correlated, as the same stations measure both "
            "objects. Do not add them.\nCOMMENT Taken as independent, they give a sigma of %.2f m "
            "and a probability of %.3E.\nCOMMENT The covariance of the relative state, in the RTN "
            "frame of OBJECT1, is:\n",
            cdm->independent_sigma_m, cdm->independent_probability);
    write_covariance(stream, "COMMENT RELATIVE_", cdm->objects[0].state, cdm->relative_covariance);
}

static void write_relative(FILE *stream, const struct cdm *cdm)
{
    struct rotation to_rtn = axes_rtn(cdm->objects[0].state);
    double apart[6];
    for (size_t k = 0; k < 6; k++)
        apart[k] = cdm->objects[1].state[k] - cdm->objects[0].state[k];
    rotation_apply_state(&to_rtn, apart, apart);
    fprintf(stream, "TCA = %s\nMISS_DISTANCE = %.2f [m]\nRELATIVE_SPEED = %.6f [m/s]\n",
            ccsds_time(cdm->closest).text, vec3_norm(apart), vec3_norm(apart + 3));
    for (size_t k = 0; k < 6; k++)
        fprintf(stream, "RELATIVE_%s_%c = %.*f [%s]\n", k < 3 ? "POSITION" : "VELOCITY",
                "RTN"[k % 3], k < 3 ? 2 : 6, apart[k], k < 3 ? "m" : "m/s");
    fprintf(stream, "START_SCREEN_PERIOD = %s\nSTOP_SCREEN_PERIOD = %s\n",
            ccsds_time(cdm->span.from).text, ccsds_time(cdm->span.to).text);
    if (!isnan(cdm->probability))
        fprintf(stream,
                "COLLISION_PROBABILITY = %.3E\nCOLLISION_PROBABILITY_METHOD = COPPOLA-2012\n",
                cdm->probability);
}

/* Unlike the other messages, a CDM allows no small letters in a value (6.2.3.3). */
static void write_capitals(FILE *stream, const char *keyword, const char *text)
{
    char capitals[256] = "";
    for (size_t i = 0; text && text[i] && i + 1 < sizeof capitals; i++)
        capitals[i] = (char)(text[i] >= 'a' && text[i] <= 'z' ? text[i] - 'a' + 'A' : text[i]);
    ccsds_write_text(stream, keyword, capitals);
}

static void write_object(FILE *stream, int place, const struct cdm_object *object)
{
    fprintf(stream, "\nOBJECT = OBJECT%d\nOBJECT_DESIGNATOR = %d\nCATALOG_NAME = SATCAT\n", place,
            object->number);
    write_capitals(stream, "OBJECT_NAME", object->name);
    write_capitals(stream, "INTERNATIONAL_DESIGNATOR", object->designator);
    fputs("OBJECT_TYPE = PAYLOAD\nEPHEMERIS_NAME = NONE\nCOVARIANCE_METHOD = CALCULATED\n"
          "MANEUVERABLE = N/A\nREF_FRAME = EME2000\n",
          stream);
    for (int k = 0; k < 6; k++) {
        fprintf(stream, "%c%s = ", "XYZ"[k % 3], k < 3 ? "" : "_DOT");
        ccsds_write_component(stream, object->state, k);
        fputs(k < 3 ? " [km]\n" : " [km/s]\n", stream);
    }
    write_covariance(stream, "", object->state, object->covariance);
}

bool cdm_write(FILE *stream, const struct cdm *cdm, struct error *error)
{
    char *body = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&body, &size);
    if (!memory)
        return FAIL_MEMORY(error);
    write_comments(memory, cdm);
    write_relative(memory, cdm);
    for (int i = 0; i < 2; i++)
        write_object(memory, i + 1, &cdm->objects[i]);
    bool done = fclose(memory) == 0;
    uint64_t id = stamp_mix((uint64_t)cdm->created.day, (uint64_t)(1000 * cdm->created.second));
    for (size_t i = 0; done && i < size; i++)
        id = stamp_mix(id, (unsigned char)body[i]);
    if (done)
        fprintf(stream,
                "CCSDS_CDM_VERS = 1.0\nCOMMENT CREATION_DATE is how far the measurements reach. Of "
                "two versions with the same date, the one that was sent later "
                "holds.\nCREATION_DATE = %s\nORIGINATOR = GEOTDOA\nMESSAGE_ID = %016" PRIX64
                "\n\n%s",
                ccsds_time(cdm->created).text, id, body);
    free(body);
    return done || FAIL_MEMORY(error);
}
