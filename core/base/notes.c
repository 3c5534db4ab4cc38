#include "core/base/notes.h"

#include <stdarg.h>
#include <stdio.h>

void note(const struct notes *notes, enum note_level level, const char *format, ...)
{
    if (!notes)
        return;
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    notes->take(notes->context, level, text);
}
