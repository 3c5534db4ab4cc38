#include "host/cli/help.h"

#include <string.h>

#include "core/cli/usage.h"
#include "host/cli/arguments.h"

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
        usage_item(each->name, each->summary, 14, stream);
    fputs("\nExample:\n"
          "  geotdoa process network.ini -o results\n\n"
          "Exit status: 0 done, 1 failed or nothing usable found, 2 wrong call or settings.\n",
          stream);
}

void help_command(const struct command *command, FILE *stream)
{
    struct arguments arguments;
    command_arguments(&arguments, command);
    if (command->kinds)
        arguments.operand_name = command->operand;
    char name[64];
    snprintf(name, sizeof name, "geotdoa %s", command->name);
    usage_write(name, &arguments, command->description ? command->description : command->summary,
                command->example, stream);
}
