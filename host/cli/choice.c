#include "host/cli/choice.h"

#include <stdlib.h>
#include <string.h>

#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/results/day_file.h"
#include "host/results/satellite_job.h"
#include "host/results/tables.h"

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
    const char *out_dir = call->job.out_dir;
    char *path = strcmp(out_dir, ".") == 0 ? realpath(out_dir, NULL) : NULL;
    if (!path)
        path = path_format(error, "%s%s", *out_dir == '/' ? "" : "./", out_dir);
    if (!path || !arena_own(&fleet->arena, free, path, error))
        return false;
    size_t length = strlen(path);
    while (length > 1 && path[length - 1] == '/')
        path[--length] = '\0';
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        const struct network *own = &fleet->satellites[i];
        char *end = satellite_folder("", own, error);
        if (!end)
            return false;
        size_t cut = strlen(end);
        bool is_own = length > cut && strcmp(path + length - cut, end) == 0;
        free(end);
        if (is_own && fleet->chosen && fleet->chosen != own)
            return FAIL_USAGE(error, "%s is the folder of [satellite %s], and --" OPTION " is %s",
                              out_dir, own->satellite.section, fleet->chosen->satellite.section);
        if (is_own) {
            path[length - cut] = '\0';
            call->job.out_dir = path;
            fleet->chosen = own;
            break;
        }
    }
    return true;
}

/* A satellite that is named or renamed gets a new folder, and would start again from nothing. */
static void warn_of_strays(const struct call *call, const struct network *fleet)
{
    const char *out_dir = call->job.out_dir;
    struct error unread;
    struct path_list list = {0};
    struct path_text folder = path_print("%s/" SATELLITES_FOLDER, out_dir);
    if (path_is_folder(folder.text))
        path_list_folder(folder.text, &list, &unread);
    char *fresh = NULL;
    for (size_t i = 0; i < fleet->satellite_count; i++) {
        char *name = path_safe_name(fleet->satellites[i].satellite.section, &unread);
        size_t k = 0;
        while (name && k < list.count && strcmp(list.names[k], name) != 0)
            k++;
        if (name && k < list.count)
            *list.names[k] = '\0';
        else if (!fresh)
            fresh = name;
        free(name == fresh ? NULL : name);
    }
    for (size_t k = 0; fresh && k < list.count; k++)
        if (*list.names[k] && *list.names[k] != '.')
            note(call->notes, NOTE_WARNING,
                 "%s/%s is of no [satellite], and there is no %s/%s; if the satellite was renamed, "
                 "rename its folder too",
                 folder.text, list.names[k], folder.text, fresh);
    if (fresh && (day_file_any(out_dir, TDOA_FOLDER, utc_span_all()) ||
                  day_file_any(out_dir, AVERAGES_FOLDER, utc_span_all())))
        note(call->notes, NOTE_WARNING,
             "%s holds results of a lone [satellite], which a fleet does not use; to go on with "
             "them, move them into its folder, such as %s/%s",
             out_dir, folder.text, fresh);
    path_list_release(&list);
    free(fresh);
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
    if (!choose_by_folder(call, network, error))
        return false;
    warn_of_strays(call, network);
    return (fleet_size(network) == 1 || call->command->traits & (COMMAND_EACH | COMMAND_FLEET) ||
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
