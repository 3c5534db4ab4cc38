#include "core/table/csv_row.h"

#include <string.h>

#include "core/base/array.h"
#include "core/text/text.h"

static size_t count_padding(const char *text, char delimiter)
{
    size_t count = 0;
    while (text[count] == ' ' || (text[count] == '\t' && delimiter != '\t'))
        count++;
    return count;
}

bool csv_ends_in_quotes(const char *text, char delimiter, bool starts_in_quotes)
{
    if (!strchr(text, '"'))
        return starts_in_quotes;
    for (bool inside = starts_in_quotes;; inside = false) {
        if (!inside) {
            text += count_padding(text, delimiter);
            inside = *text == '"';
            text += inside;
        }
        while (inside) {
            text = strchr(text, '"');
            if (!text)
                return true;
            inside = text[1] == '"';
            text += 1 + inside;
        }
        text = strchr(text, delimiter);
        if (!text)
            return false;
        text++;
    }
}

/* Moves the quoted text at `*at` down over its opening quote. Returns its new end. */
static char *take_quoted(char **at)
{
    char *out = *at;
    char *in = out + 1;
    for (; *in && (*in != '"' || in[1] == '"'); in++) {
        in += *in == '"';
        *out++ = *in;
    }
    *at = in + (*in == '"');
    return out;
}

static bool is_plain(char character)
{
    return character > ' ' && character < 0x7f;
}

bool csv_row_cut(struct csv_row *row, char *text, char delimiter, struct error *error)
{
    row->count = 0;
    row->has_quotes = false;
    for (bool more = true; more; text++) {
        if (row->count == row->capacity &&
            !ARRAY_RESERVE(row->cells, row->capacity, row->count + 1, error))
            return false;
        text += count_padding(text, delimiter);
        char *cell = text;
        char *quoted_end = *text == '"' ? take_quoted(&text) : NULL;
        char *bare = text;
        while (*text && *text != delimiter)
            text++;
        more = *text != '\0';
        *text = '\0';
        if (text > bare && !(is_plain(*bare) && is_plain(text[-1])))
            bare = text_trim(bare);
        if (quoted_end) {
            memmove(quoted_end, bare, strlen(bare) + 1);
            row->has_quotes = true;
        }
        row->cells[row->count++] = quoted_end ? cell : bare;
    }
    return true;
}
