#include "host/cli/help.h"

#include <string.h>

#include "host/cli/arguments.h"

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

static void put_item(const char *name, const char *help, int column, FILE *stream)
{
    int used = fprintf(stream, "  %s", name);
    if (used + 2 > column)
        fprintf(stream, "\n%*s", column, "");
    else
        fprintf(stream, "%*s", column - used, "");
    put_filled(help, column, stream);
}

static bool comes_before(const struct command *a, const struct command *b)
{
    return a->rank != b->rank ? a->rank < b->rank : strcmp(a->name, b->name) < 0;
}

static const struct command *command_after(const struct command *last)
{
    const struct command *next = NULL;
    for (const struct command *const *each = command_list; *each; each++)
        if ((!last || comes_before(last, *each)) && (!next || comes_before(*each, next)))
            next = *each;
    return next;
}

void help_program(FILE *stream)
{
    fputs("geotdoa finds a geostationary satellite's orbit from the times at which its\n"
          "signal reaches several stations.\n\n"
          "Usage: geotdoa COMMAND [ARGUMENT] [OPTION]...\n"
          "       geotdoa COMMAND --help\n"
          "       geotdoa --version\n\n"
          "Commands:\n",
          stream);
    for (const struct command *each = command_after(NULL); each; each = command_after(each))
        put_item(each->name, each->summary, 14, stream);
    fputs("\nExample:\n"
          "  geotdoa process network.ini -o results\n\n"
          "Exit status: 0 done, 1 failed or nothing usable found, 2 wrong call or settings.\n",
          stream);
}

void help_command(const struct command *command, FILE *stream)
{
    struct arguments arguments;
    arguments_init(&arguments, command);
    const char *operand = command_operand(command);
    fprintf(stream, "Usage: geotdoa %s%s%s%s\n\n", command->name, operand ? " " : "",
            operand ? operand : "", arguments.option_count ? " [OPTION]..." : "");
    const char *description = command->description ? command->description : command->summary;
    /* A description that breaks its own lines keeps them. */
    if (strchr(description, '\n'))
        fprintf(stream, "%s%s", description, strrchr(description, '\n')[1] ? "\n" : "");
    else
        put_filled(description, 0, stream);

    fputs("\nOptions:\n", stream);
    for (size_t i = 0; i < arguments.option_count; i++) {
        const struct option_help *option = arguments.options[i];
        char name[WIDTH];
        snprintf(name, sizeof name, "%s--%s%s%s",
                 strcmp(option->name, OPTION_OUT) == 0 ? "-o, " : "", option->name,
                 option->value ? " " : "", option->value ? option->value : "");
        put_item(name, option->help, HELP_COLUMN, stream);
    }
    put_item("-h, --help", "show this text", HELP_COLUMN, stream);
    fputs("\nExample:\n", stream);
    for (const char *line = command->example; *line; line += strspn(line, "\n ")) {
        int length = (int)strcspn(line, "\n");
        fprintf(stream, "  %.*s\n", length, line);
        line += length;
    }
}
