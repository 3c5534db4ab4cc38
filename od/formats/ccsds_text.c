#include "od/formats/ccsds_text.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "core/text/text.h"

enum { LINE_COLUMNS = 254, ESCAPE_COLUMNS = 3 };

/* The bytes of the UTF-8 letter that starts here. */
static size_t letter_size(const char *text)
{
    size_t size = 1;
    while (((unsigned char)text[size] & 0xc0) == 0x80)
        size++;
    return size;
}

void ccsds_text_write(FILE *stream, const char *opening, const char *text)
{
    fputs(opening, stream);
    for (size_t columns = strlen(opening); *text;) {
        bool plain = (unsigned char)*text < 0x80;
        size_t size = plain ? 1 : letter_size(text);
        columns += plain ? 1 : ESCAPE_COLUMNS * size;
        if (columns > LINE_COLUMNS)
            break;
        if (plain)
            fputc(*text < ' ' || *text > '~' ? ' ' : *text, stream);
        for (size_t i = 0; !plain && i < size; i++)
            fprintf(stream, "%%%02X", (unsigned char)text[i]);
        text += size;
    }
    fputc('\n', stream);
}

static bool is_escape(const char *text)
{
    return text[0] == '%' && strspn(text + 1, "89ABCDEF") > 0 &&
           strspn(text + 2, "0123456789ABCDEF") > 0;
}

void ccsds_text_read(const char *written, char *text, size_t size)
{
    char decoded[LINE_COLUMNS + 1];
    size_t length = 0;
    const char *c = written;
    for (; *c && length < LINE_COLUMNS; c += is_escape(c) ? ESCAPE_COLUMNS : 1)
        decoded[length++] =
            (char)(is_escape(c) ? strtol((char[]){c[1], c[2], '\0'}, NULL, 16) : *c);
    decoded[length] = '\0';
    /* Another program's "100%AB" stays as it is. */
    const char *whole = !*c && text_is_utf8(decoded, length) ? decoded : written;
    for (length = 0; whole[length] && length + letter_size(whole + length) < size;)
        length += letter_size(whole + length);
    memcpy(text, whole, length);
    text[length] = '\0';
}
