/* Options' values, as commands ask for them. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/text/number.h"
#include "host/cli/arguments.h"

const char *call_text(const struct call *call, const char *name)
{
    const struct arguments *arguments = call->arguments;
    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i]->name, name) == 0)
            return arguments->values[i];
    return NULL;
}

bool call_number(const struct call *call, const char *name, double least, double most,
                 double *value, struct error *error)
{
    const char *text = call_text(call, name);
    double number;
    if (!text)
        return true;
    if (!number_parse(text, &number) || number < least || number > most)
        return FAIL_USAGE(error, "--%s is \"%s\"; it must be a number from %.15g to %.15g", name,
                          text, least, most);
    *value = number;
    return true;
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

static bool read_time(const struct call *call, const char *name, bool required, struct utc *time,
                      bool *date_only, struct error *error)
{
    const char *text = call_text(call, name);
    *date_only = false;
    if (!text)
        return !required || FAIL_USAGE(error, "--%s TIME is missing", name);
    return utc_parse(text, time, date_only) ||
           FAIL_USAGE(error,
                      "--%s is \"%s\"; it must be a date or a time, such as 2016-06-12 or "
                      "2016-06-12T23:59:30Z",
                      name, text);
}

bool call_span(const struct call *call, bool required, struct utc_span *span, struct error *error)
{
    bool date_only;
    if (!read_time(call, "from", required, &span->from, &date_only, error) ||
        !read_time(call, "to", required, &span->to, &date_only, error))
        return false;
    if (date_only)
        span->to = utc_span_of_day(span->to.day).to;
    if (call_text(call, "from") && call_text(call, "to") && utc_compare(span->from, span->to) > 0)
        return FAIL_USAGE(error, "--from %s is after --to %s", call_text(call, "from"),
                          call_text(call, "to"));
    return true;
}
