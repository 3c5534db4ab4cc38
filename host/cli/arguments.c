#include "host/cli/arguments.h"

#include "core/base/array.h"

static const struct {
    enum command_trait trait;
    struct option_help option;
} shared_options[] = {
    {COMMAND_NETWORK, {OPTION_OUT, "DIR", "the folder of results (default: out)"}},
    {COMMAND_NETWORK,
     {"from", "TIME", "start here: ISO 8601, UTC; a bare date is its first second"}},
    {COMMAND_NETWORK, {"to", "TIME", "end here, inclusive; a bare date is its last second"}},
    {COMMAND_NETWORK,
     {"set", "KEY=VALUE", "override a setting, as in average.bin_s=30; may be repeated"}},
    {COMMAND_NETWORK, {"satellite", "NAME", "only this [satellite NAME] of a fleet"}},
    {COMMAND_SHARD, {"shard", "I/N", "do only share I of N of the days, counting from 0"}},
    {COMMAND_STRICT, {"strict", NULL, "exit with status 1 if any input was damaged"}},
    {COMMAND_RESUME, {"resume", NULL, "do only the days that are out of date"}},
    {COMMAND_RESUME, {"force", NULL, "redo everything, however up to date"}},
    {COMMAND_RESUME,
     {"discard", NULL, "remove the results whose input is gone, which otherwise stay"}},
    {COMMAND_RESUME, {"dry-run", NULL, "print what would be done and why, and change nothing"}},
};

void command_arguments(struct arguments *arguments, const struct command *command)
{
    *arguments = (struct arguments){.operand_name = command->operand};
    if (command->traits & COMMAND_NETWORK)
        arguments->operand_name =
            command->traits & COMMAND_OPTIONAL_NETWORK ? "[network.ini]" : "network.ini";
    for (const struct option_help *option = command->options; option && option->name; option++)
        arguments_add(arguments, option);
    for (size_t i = 0; i < ARRAY_LENGTH(shared_options); i++)
        if (command->traits & shared_options[i].trait)
            arguments_add(arguments, &shared_options[i].option);
}
