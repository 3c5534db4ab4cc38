/* Users' text in a CCSDS message, whose lines are printable ASCII of at most 254 characters. */
#ifndef GEOTDOA_OD_FORMATS_CCSDS_TEXT_H
#define GEOTDOA_OD_FORMATS_CCSDS_TEXT_H

#include <stdio.h>

/* One line: `opening`, then as much of `text` as fits. Bytes past ASCII are spelt as in a URL, so
 * that "Kyïv" is "Ky%C3%AFv". */
void ccsds_text_write(FILE *stream, const char *opening, const char *text);
/* Undoes that spelling, and cuts the text to `size` between two letters. */
void ccsds_text_read(const char *written, char *text, size_t size);

#endif
