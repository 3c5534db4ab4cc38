#include "core/cli/usage.h"

#include <string.h>

enum { WIDTH = 80, HELP_COLUMN = 24 };

/* Fills lines from the column `indent`, where the stream already stands. */
static void put_filled(const char *text, int indent, FILE *stream)
{
    int column = indent;
    while (*(text += strspn(text, " "))) {
        int length = (int)strcspn(text, " \n");
        if (length == 0 || (column > indent && column + 1 + length > WIDTH))
            column = fprintf(stream, "\n%*s", indent, "") - 1;
        column += fprintf(stream, "%s%.*s", column > indent ? " " : "", length, text);
        text += length ? length : 1;
    }
    fputc('\n', stream);
}

void usage_item(const char *name, const char *help, int column, FILE *stream)
{
    int used = fprintf(stream, "  %s", name);
    if (used + 2 > column)
        fprintf(stream, "\n%*s", column, "");
    else
        fprintf(stream, "%*s", column - used, "");
    put_filled(help, column, stream);
}

void usage_write(const char *program, const struct arguments *arguments, const char *description,
                 const char *example, FILE *stream)
{
    const char *operand = arguments->operand_name;
    fprintf(stream, "Usage: %s%s%s%s\n\n", program, operand ? " " : "", operand ? operand : "",
            arguments->option_count ? " [OPTION]..." : "");
    /* A description that breaks its own lines keeps them. */
    if (strchr(description, '\n'))
        fprintf(stream, "%s%s", description, strrchr(description, '\n')[1] ? "\n" : "");
    else
        put_filled(description, 0, stream);

    fputs("\nOptions:\n", stream);
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct option_help *option = arguments->options[i];
        char name[WIDTH];
        snprintf(name, sizeof name, "%s--%s%s%s",
                 strcmp(option->name, OPTION_OUT) == 0 ? "-o, " : "", option->name,
                 option->value ? " " : "", option->value ? option->value : "");
        usage_item(name, option->help, HELP_COLUMN, stream);
    }
    usage_item("-h, --help", "show this text", HELP_COLUMN, stream);
    fputs("\nExample:\n", stream);
    for (const char *line = example; *line; line += strspn(line, "\n ")) {
        int length = (int)strcspn(line, "\n");
        fprintf(stream, "  %.*s\n", length, line);
        line += length;
    }
}

bool usage_is_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

bool usage_is_asked(char *const words[])
{
    for (; *words && strcmp(*words, "--") != 0; words++)
        if (usage_is_help(*words))
            return true;
    return false;
}
