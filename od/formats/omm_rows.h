/* OMMs as the rows of a CSV table or the objects of a JSON list, as CelesTrak and Space-Track give
 * them. A damaged one is left out with a warning, unless none is whole. */
#ifndef GEOTDOA_OD_FORMATS_OMM_ROWS_H
#define GEOTDOA_OD_FORMATS_OMM_ROWS_H

#include "core/base/notes.h"
#include "od/formats/element_set.h"

bool omm_rows_read_csv(const char *path, struct element_sets *list, const struct notes *notes,
                       struct error *error);
bool omm_rows_read_json(const char *path, struct element_sets *list, const struct notes *notes,
                        struct error *error);

#endif
