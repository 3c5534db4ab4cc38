/* The syntax of a settings file: sections, keys, values, comments and quotes. */
#ifndef GEOTDOA_CORE_INI_H
#define GEOTDOA_CORE_INI_H

#include <stdio.h>

#include "core/base/notes.h"

struct ini_handler {
    /* `heading` is what stands between the brackets. The texts are the handler's to change. */
    bool (*section)(void *context, char *heading, size_t line, struct error *error);
    bool (*entry)(void *context, char *key, char *value, size_t line, struct error *error);
    void *context;
    /* NULL for a file in UTF-8. Else makes each line UTF-8, in memory that lasts until the next. */
    bool (*decode)(void *context, char **line, struct error *error);
};

/* A handler's error gets the file and line put before it. */
bool ini_read(const char *path, const struct ini_handler *handler, const struct notes *notes,
              struct error *error);

/* Takes off one pair of quotes around the whole of `text`, in place, if it has them. */
char *ini_unquote(char *text);
/* Writes `text` so that it reads back the same as a value or a station's name. */
bool ini_write_text(FILE *stream, const char *text, struct error *error);

#endif
