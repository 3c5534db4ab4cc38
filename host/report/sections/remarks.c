#include "host/report/sections/remarks.h"

#include <stdarg.h>
#include <string.h>

void remarks_add(struct remarks *remarks, enum page_tone tone, const char *kind, const char *format,
                 ...)
{
    size_t alike = 0;
    for (size_t i = 0; i < remarks->count; i++) {
        if (strcmp(remarks->items[i].kind, kind) == 0 && ++alike == REMARKS_OF_A_KIND) {
            remarks->items[i].more++;
            return;
        }
    }
    if (remarks->count == REMARKS_MOST)
        return;
    struct remark *remark = &remarks->items[remarks->count++];
    *remark = (struct remark){.tone = tone, .kind = kind};
    va_list list;
    va_start(list, format);
    vsnprintf(remark->text, sizeof remark->text, format, list);
    va_end(list);
}
