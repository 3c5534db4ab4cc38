#include "host/diagnose/findings.h"

#include <stdarg.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/text/text.h"

enum { LONGEST_TEXT = 2048 };

PRINTF_LIKE(3, 0)
static void add(struct findings *findings, struct finding finding, const char *format, va_list list)
{
    struct error ignored;
    if (ARRAY_RESERVE(findings->all, findings->capacity, findings->count + 1, &ignored) &&
        vasprintf(&finding.text, format, list) >= 0)
        findings->all[findings->count++] = finding;
    else
        findings->out_of_memory = true;
}

void findings_add(struct findings *findings, enum severity severity, const char *topic,
                  const char *format, ...)
{
    va_list list;
    va_start(list, format);
    add(findings, (struct finding){.severity = severity, .topic = topic}, format, list);
    va_end(list);
}

void findings_meet(struct findings *findings, enum finding_kind kind, size_t station, int64_t tick,
                   const char *format, ...)
{
    struct finding *known = findings_find(findings, kind, station);
    if (known) {
        known->times++;
        known->days += tick / UTC_DAY_S > known->last / UTC_DAY_S;
        known->last = tick > known->last ? tick : known->last;
        return;
    }
    bool is_fault = kind <= LAST_FAULT;
    va_list list;
    va_start(list, format);
    add(findings,
        (struct finding){is_fault ? SEVERITY_FAULT : SEVERITY_DOUBT, is_fault ? "fault" : "doubt",
                         NULL, kind, station, tick, tick, 1, 1},
        format, list);
    va_end(list);
}

struct finding *findings_find(const struct findings *findings, enum finding_kind kind,
                              size_t station)
{
    for (size_t i = 0; i < findings->count; i++)
        if (findings->all[i].kind == kind && findings->all[i].station == station)
            return &findings->all[i];
    return NULL;
}

size_t findings_count(const struct findings *findings, enum finding_kind first,
                      enum finding_kind last)
{
    size_t count = 0;
    for (size_t i = 0; i < findings->count; i++)
        count += first <= findings->all[i].kind && findings->all[i].kind <= last;
    return count;
}

void findings_release(struct findings *findings)
{
    for (size_t i = 0; i < findings->count; i++)
        free(findings->all[i].text);
    free(findings->all);
}

void findings_put_text(const char *text, FILE *out)
{
    char cut[LONGEST_TEXT], printable[LONGEST_TEXT * TEXT_ESCAPE_SIZE];
    snprintf(cut, sizeof cut, "%s", text);
    fwrite(printable, 1, (size_t)(text_put_printable(printable, cut) - printable), out);
}
