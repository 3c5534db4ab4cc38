#include "host/report/page/markup.h"

#include <stdlib.h>
#include <string.h>

#include "core/text/text.h"

enum { UTF8_LONGEST = 4 };

/* Each character of `special` is written as its code between `before` and `after`. */
static void put(const char *text, const char *special, const char *before, const char *after,
                FILE *out)
{
    while (*text) {
        char letter[UTF8_LONGEST + 1] = {*text++};
        for (size_t n = 1; n < UTF8_LONGEST && (*text & 0xc0) == 0x80; n++)
            letter[n] = *text++;
        char printable[UTF8_LONGEST * TEXT_ESCAPE_SIZE];
        const char *end = text_put_printable(printable, letter);
        for (const char *at = printable; at < end; at++) {
            if (strchr(special, *at))
                fprintf(out, "%s%02x%s", before, (unsigned)*at, after);
            else
                fputc(*at, out);
        }
    }
}

void markup_put_html(const char *text, FILE *out)
{
    put(text, "<>&\"", "&#x", ";", out);
}

void markup_take_html(char *text)
{
    for (char *from = text; (*text = *from); text++, from++)
        if (strncmp(from, "&#x", 3) == 0 && strchr(from, ';'))
            *text = (char)strtol(from + 3, &from, 16);
}

void markup_put_path(const char *path, FILE *out)
{
    put(path, "<>&\"%#?\\: ", "%", "", out);
}

void markup_put_json(const char *text, FILE *out)
{
    fputc('"', out);
    put(text, "<>\\\"", "\\u00", "", out);
    fputc('"', out);
}
