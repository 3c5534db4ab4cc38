#include "host/report/digest/skips.h"

#include <stdio.h>
#include <string.h>

#include "core/base/array.h"
#include "core/table/table_reader.h"
#include "host/results/skipped.h"

enum { COLUMN_STATION, COLUMN_REASON, COLUMN_TIME, COLUMN_KIND };

static bool take_row(struct skips *skips, struct table_reader *reader, struct utc_span span,
                     struct error *error)
{
    struct utc time = span.from;
    if (*table_text(reader, COLUMN_TIME) && !table_time(reader, COLUMN_TIME, &time, error))
        return false;
    const char *reason = table_text(reader, COLUMN_REASON);
    if (!utc_span_holds(span, time))
        return true;
    enum skip_kind kind = skip_kind_of(table_text(reader, COLUMN_KIND));
    skips->alone += kind == SKIP_ALONE;
    if (kind == SKIP_ALONE || kind == SKIP_LEAP_SECOND || kind == SKIP_UNWANTED)
        return true;
    skips->unusable++;
    snprintf(skips->station, sizeof skips->station, "%s", table_text(reader, COLUMN_STATION));
    snprintf(skips->reason, sizeof skips->reason, "%s", reason);
    return true;
}

bool skips_read(struct skips *skips, const char *path, struct utc_span span, struct error *error)
{
    static const char *const columns[] = {"station", "reason", "time", "kind"};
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
