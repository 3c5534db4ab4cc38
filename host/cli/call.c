/* Options' values, as commands ask for them. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "host/cli/arguments.h"

const char *call_text(const struct call *call, const char *name)
{
    return arguments_text(call->arguments, name);
}

bool call_number(const struct call *call, const char *name, double least, double most,
                 double *value, struct error *error)
{
    return arguments_number(call->arguments, name, least, most, value, error);
}

bool call_integer(const struct call *call, const char *name, int64_t least, int64_t most,
                  int64_t *value, struct error *error)
{
    const char *text = call_text(call, name);
    if (!text)
        return true;
    char *end;
    errno = 0;
    int64_t number = strtoll(text, &end, 10);
    if (errno || end == text || *end || number < least || number > most)
        return FAIL_USAGE(error,
                          "--%s is \"%s\"; it must be a whole number from %" PRId64 " to %" PRId64,
                          name, text, least, most);
    *value = number;
    return true;
}

bool call_choice(const struct call *call, const char *name, const char *const choices[], int *index,
                 struct error *error)
{
    const char *text = call_text(call, name);
    if (!text)
        return true;
    char list[256] = "";
    for (int i = 0; choices[i]; i++) {
        if (strcasecmp(text, choices[i]) == 0) {
            *index = i;
            return true;
        }
        const char *joint = choices[i + 1] ? ", " : " or ";
        snprintf(list + strlen(list), sizeof list - strlen(list), "%s%s", i ? joint : "",
                 choices[i]);
    }
    return FAIL_USAGE(error, "--%s is \"%s\"; it must be %s", name, text, list);
}

bool call_frame(const struct call *call, enum axes *axes, struct error *error)
{
    static const char *const names[] = {"itrf", "eme2000", "teme", NULL};
    static const enum axes named[] = {AXES_ITRF, AXES_EME2000, AXES_TEME};
    int frame = -1;
    if (!call_choice(call, "frame", names, &frame, error))
        return false;
    *axes = frame < 0 ? *axes : named[frame];
    return true;
}

bool call_span(const struct call *call, bool required, struct utc_span *span, struct error *error)
{
    return arguments_span(call->arguments, required, span, error);
}
