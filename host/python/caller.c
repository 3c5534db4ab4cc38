#include <string.h>

#include "host/python/python.h"

static void take_note(void *caller, enum note_level level, const char *text)
{
    if (level == NOTE_WARNING)
        ((struct python_caller *)caller)->give(PYTHON_WARNING, text, strlen(text));
}

struct notes python_notes(struct python_caller *caller)
{
    return (struct notes){take_note, caller};
}

int python_finish(struct python_caller *caller, bool done, const struct error *error)
{
    if (done)
        return 0;
    caller->give(PYTHON_ERROR, error->text, strlen(error->text));
    return (int)error->kind;
}
