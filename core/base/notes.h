/* Messages that do not stop the work. Library code hands them to its caller's sink. */
#ifndef GEOTDOA_CORE_NOTES_H
#define GEOTDOA_CORE_NOTES_H

#include "core/base/error.h"

enum note_level { NOTE_INFO, NOTE_WARNING };

struct notes {
    /* Called from any thread, with one line that has no line end. */
    void (*take)(void *context, enum note_level level, const char *text);
    void *context;
};

/* With NULL for `notes` the message is dropped. */
void note(const struct notes *notes, enum note_level level, const char *format, ...)
    PRINTF_LIKE(3, 4);

#endif
