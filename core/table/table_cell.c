#include "core/table/table_cell.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"

/* Text that looks guarded already is guarded again, so that it reads back as it was. */
static bool needs_guard(const char *text)
{
    while (*text == '\'' || *text == ' ')
        text++;
    return *text == '=' || *text == '+' || *text == '-' || *text == '@';
}

const char *table_cell_unguard(const char *cell)
{
    return cell[0] == '\'' && needs_guard(cell + 1) ? cell + 1 : cell;
}

static void put_cell(char *out, const char *text, size_t length)
{
    bool quoted = length && (strpbrk(text, ",;\"") || text[0] == '#' || text[0] == ' ' ||
                             text[length - 1] == ' ');
    if (quoted)
        *out++ = '"';
    if (needs_guard(text))
        *out++ = '\'';
    for (; *text; text++) {
        if (*text == '"')
            *out++ = '"';
        *out++ = *text;
    }
    if (quoted)
        *out = '"';
}

char *table_cell_create(const char *text, struct error *error)
{
    char *printable = array_create(strlen(text) + 1, TEXT_ESCAPE_SIZE, error);
    if (!printable)
        return NULL;
    size_t length = (size_t)(text_put_printable(printable, text) - printable);
    char *cell = array_create(length + 2, 2, error);
    if (cell)
        put_cell(cell, printable, length);
    free(printable);
    return cell;
}
