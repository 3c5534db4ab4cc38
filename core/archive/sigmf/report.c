#include "core/archive/sigmf/report.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "core/archive/gps_time.h"
#include "core/frame/record.h"

int64_t sigmf_slot(int64_t gps_s)
{
    bool in_range = gps_s >= gps_time_of_slot(0) &&
                    gps_s < (int64_t)(RECORD_LAST_DAY - GPS_FIRST_DAY) * UTC_DAY_S;
    return in_range ? gps_time_slot(gps_s) : NO_SLOT;
}

void sigmf_report_skip(const struct sigmf_report *report, int64_t gps_s, bool damaged,
                       const char *format, ...)
{
    const struct listing *listing = report->listing;
    if (!listing->reject)
        return;
    struct error reason;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason.text, sizeof reason.text, format, arguments);
    va_end(arguments);
    listing->reject(listing->context, sigmf_slot(gps_s), report->member, strlen(report->member),
                    damaged, reason.text);
}

void sigmf_report_warn(const struct sigmf_report *report, const char *text)
{
    if (report->listing->reject)
        note(report->notes, NOTE_WARNING, "%s: %s%s%s", report->path, report->member,
             *report->member ? ": " : "", text);
}
