/* CCSDS Orbit Mean-elements Messages, of SGP4 elements. */
#ifndef GEOTDOA_OD_FORMATS_OMM_H
#define GEOTDOA_OD_FORMATS_OMM_H

#include "core/base/notes.h"
#include "od/formats/ccsds.h"
#include "od/formats/element_set.h"

/* Adds the elements of each message in the file, which may be XML, CSV or JSON too: at least one.
 */
bool omm_read(const char *path, struct element_sets *list, const struct notes *notes,
              struct error *error);

/* With the digits of a TLE. USER_DEFINED lines may follow. The caller checks the stream. */
void omm_write(FILE *stream, const struct ccsds_header *header, const struct element_set *set);

#endif
