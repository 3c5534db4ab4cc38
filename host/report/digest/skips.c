#include "host/report/digest/skips.h"

#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/table/table_reader.h"

enum { COLUMN_STATION, COLUMN_REASON, COLUMN_TIME };

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Sound archives give these reasons too. */
static bool is_harmless(const char *reason)
{
    static const char *const starts[] = {"the leap second",    "a duplicate: the same",
                                         "not a zip",          "not an ordinary file",
                                         "a link to a folder", "the recording ends"};
    for (size_t i = 0; i < ARRAY_LENGTH(starts); i++)
        if (starts_with(reason, starts[i]))
            return true;
    return false;
}

static bool take_row(struct skips *skips, struct table_reader *reader, struct utc_span span,
                     struct error *error)
{
    struct utc time = span.from;
    if (*table_text(reader, COLUMN_TIME) && !table_time(reader, COLUMN_TIME, &time, error))
        return false;
    const char *reason = table_text(reader, COLUMN_REASON);
    if (!utc_span_holds(span, time) || is_harmless(reason))
        return true;
    if (starts_with(reason, "no partner")) {
        skips->alone++;
        return true;
    }
    skips->unusable++;
    snprintf(skips->station, sizeof skips->station, "%s", table_text(reader, COLUMN_STATION));
    snprintf(skips->reason, sizeof skips->reason, "%s", reason);
    return true;
}

bool skips_read(struct skips *skips, const char *path, struct utc_span span, struct error *error)
{
    static const char *const columns[] = {"station", "reason", "time"};
    struct table_reader *reader =
        table_reader_open(path, columns, ARRAY_LENGTH(columns), COLUMN_TIME, error);
    enum read_result result = READ_FAILED;
    while (reader && (result = table_reader_next(reader, error)) == READ_OK)
        if (!take_row(skips, reader, span, error))
            break;
    table_reader_close(&reader);
    return result == READ_END;
}

void skips_merge(struct skips *to, const struct skips *from)
{
    to->alone += from->alone;
    to->unusable += from->unusable;
    if (from->unusable > 0) {
        memcpy(to->station, from->station, sizeof to->station);
        memcpy(to->reason, from->reason, sizeof to->reason);
    }
}
