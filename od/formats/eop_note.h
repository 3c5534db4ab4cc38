/* The comments at the head of our CCSDS messages that hold the Earth orientation with which the
 * orbit was made. With them its inertial states can be turned back into the Earth-fixed ones that
 * the measurements gave, whatever has been learnt of the Earth's rotation since. */
#ifndef GEOTDOA_OD_FORMATS_EOP_NOTE_H
#define GEOTDOA_OD_FORMATS_EOP_NOTE_H

#include <stdio.h>

#include "od/earth/earth.h"

void eop_note_write(FILE *stream, const struct earth *earth, struct utc_span span);
/* From all the messages that the file joins. `*earth` is the caller's to destroy, or NULL if the
 * file has no such comments. */
bool eop_note_read(const char *path, struct earth **earth, struct error *error);

#endif
