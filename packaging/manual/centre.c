/* Writes the manual of geotdoa. */
#include <stdlib.h>

#include "host/cli/help.h"
#include "packaging/manual/manual.h"

int main(int count, char *words[])
{
    size_t command_count = 0;
    while (command_list[command_count])
        command_count++;
    struct topic *topics = calloc(command_count + 1, sizeof *topics);
    if (!topics)
        return ERROR_FAILED;
    const struct command *command = NULL;
    for (struct topic *topic = topics; (command = help_command_after(command)); topic++) {
        *topic = (struct topic){
            .name = command->name,
            .summary = command->summary,
            .description = command->description ? command->description : command->summary,
            .example = command->example,
            .kinds = command->kinds,
        };
        help_arguments(&topic->arguments, command);
    }
    struct manual manual = {
        .program = {.name = "geotdoa",
                    .summary = "find a geostationary satellite's orbit from its signal",
                    .description = HELP_PURPOSE,
                    .example = HELP_EXAMPLE,
                    .arguments = {.operand_name = "COMMAND [ARGUMENT]"}},
        .commands = topics,
        .command_count = command_count,
    };
    int status = manual_main(&manual, count, words);
    free(topics);
    return status;
}
