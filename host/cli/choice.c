#include "host/cli/choice.h"

#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/results/satellite_job.h"

#define OPTION "satellite"

static bool has_own_option(const struct command *command)
{
    const struct option_help *option = command->options;
    while (option && option->name && strcmp(option->name, OPTION) != 0)
        option++;
    return option && option->name;
}

static bool choose_by_folder(struct call *call, struct network *fleet, struct error *error)
{
    char *path =
        path_format(error, "%s%s", *call->job.out_dir == '/' ? "" : "./", call->job.out_dir);
    if (!path || !arena_own(&fleet->arena, free, path, error))
        return false;
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        path[--length] = '\0';
    for (size_t i = 0; i < fleet_size(fleet); i++) {
        const struct network *own = fleet_member(fleet, i);
        char *end = satellite_folder("", own, error);
        if (!end)
            return false;
        size_t cut = strlen(end);
        bool is_own = length > cut && strcmp(path + length - cut, end) == 0;
        free(end);
        if (is_own) {
            path[length - cut] = '\0';
            call->job.out_dir = path;
            fleet->chosen = own;
            break;
        }
    }
    return true;
}

bool choice_make(struct call *call, struct arguments *arguments, struct network *network,
                 struct error *error)
{
    const char *name = call_text(call, OPTION);
    if (network->satellite_count == 0 && (!name || has_own_option(call->command)))
        return true;
    if (name && !(network->chosen = fleet_require(network, name, error)))
        return FAIL_AT(error, "--" OPTION);
    for (size_t i = 0; i < arguments->option_count; i++)
        if (strcmp(arguments->options[i]->name, OPTION) == 0)
            arguments->values[i] = NULL;
    return choose_by_folder(call, network, error) &&
           (fleet_size(network) == 1 || call->command->traits & (COMMAND_EACH | COMMAND_FLEET) ||
            FAIL_USAGE(error,
                       "%s is for one satellite, and %s has %zu: choose with --" OPTION " %s, say",
                       call->command->name, network->path, network->satellite_count,
                       network->satellites->satellite.section));
}

void choice_print_heading(const struct call *call)
{
    const struct network *own = call->job.network, *fleet = own->satellite.fleet;
    if (fleet)
        printf("%s[satellite %s]\n", own == fleet_member(fleet, 0) ? "" : "\n",
               own->satellite.section);
}
