/* Bash completion: the tables that complete.sh asks for, after that script. */
#include <string.h>

#include "packaging/manual/manual.h"

extern const char manual_complete_sh[];

/* The arm of a `case` for the command `name`. */
static void put_arm(const char *name, const struct topic *topic, FILE *stream)
{
    const struct arguments *arguments = &topic->arguments;
    fprintf(stream, "    '%s')\n        switches='--help", name);
    for (size_t i = 0; i < arguments->option_count; i++)
        if (!arguments->options[i]->value)
            fprintf(stream, " --%s", arguments->options[i]->name);
    fputs("'\n        valued='", stream);
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct option_help *option = arguments->options[i];
        if (option->value)
            fprintf(stream, " --%s:%.*s", option->name, (int)strcspn(option->value, " '"),
                    option->value);
    }
    fputs("'\n        kinds='", stream);
    for (const char *const *kind = topic->kinds; kind && *kind; kind++)
        fprintf(stream, " %s", *kind);
    fputs("'\n        ;;\n", stream);
}

void completion_write(const struct manual *manual, FILE *stream)
{
    const char *program = manual->program.name;
    fprintf(stream, "%s\n_%s() {\n    local switches valued kinds commands='", manual_complete_sh,
            program);
    for (size_t i = 0; i < manual->command_count; i++)
        fprintf(stream, " %s", manual->commands[i].name);
    fputs("'\n    case ${commands:+${COMP_WORDS[1]}} in\n", stream);
    put_arm("", &manual->program, stream);
    for (size_t i = 0; i < manual->command_count; i++)
        put_arm(manual->commands[i].name, &manual->commands[i], stream);
    fprintf(stream,
            "    esac\n"
            "    _geotdoa_complete \"$commands\" \"${kinds-}\" \"${switches-}\" \"${valued-}\"\n"
            "}\n\n"
            "complete -F _%s %s\n",
            program, program);
}
