#include "host/report/sections/findings.h"

#include <stdarg.h>
#include <string.h>

void findings_add(struct findings *findings, enum page_tone tone, const char *kind,
                  const char *format, ...)
{
    size_t alike = 0;
    for (size_t i = 0; i < findings->count; i++) {
        if (strcmp(findings->items[i].kind, kind) == 0 && ++alike == FINDINGS_OF_A_KIND) {
            findings->items[i].more++;
            return;
        }
    }
    if (findings->count == FINDINGS_MOST)
        return;
    struct finding *finding = &findings->items[findings->count++];
    *finding = (struct finding){.tone = tone, .kind = kind};
    va_list list;
    va_start(list, format);
    vsnprintf(finding->text, sizeof finding->text, format, list);
    va_end(list);
}
