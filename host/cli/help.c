#include "host/cli/help.h"

#include <string.h>

#include "core/cli/usage.h"
#include "host/cli/arguments.h"

static bool comes_before(const struct command *a, const struct command *b)
{
    return a->rank != b->rank ? a->rank < b->rank : strcmp(a->name, b->name) < 0;
}

const struct command *help_command_after(const struct command *last)
{
    const struct command *next = NULL;
    for (const struct command *const *each = command_list; *each; each++)
        if ((!last || comes_before(last, *each)) && (!next || comes_before(*each, next)))
            next = *each;
    return next;
}

void help_program(FILE *stream)
{
    fputs(HELP_PURPOSE "\n\n"
                       "Usage: geotdoa COMMAND [ARGUMENT] [OPTION]...\n"
                       "       geotdoa COMMAND --help\n"
                       "       geotdoa --version\n\n"
                       "Commands:\n",
          stream);
    for (const struct command *each = help_command_after(NULL); each;
         each = help_command_after(each))
        usage_item(each->name, each->summary, 14, stream);
    fputs("\nExample:\n  " HELP_EXAMPLE "\n\nExit status: " USAGE_STATUSES "\n", stream);
}

void help_arguments(struct arguments *arguments, const struct command *command)
{
    command_arguments(arguments, command);
    if (command->kinds)
        arguments->operand_name = command->operand;
}

void help_command(const struct command *command, FILE *stream)
{
    struct arguments arguments;
    help_arguments(&arguments, command);
    char name[64];
    snprintf(name, sizeof name, "geotdoa %s", command->name);
    usage_write(name, &arguments, command->description ? command->description : command->summary,
                command->example, stream);
}
