/* A man page, in roff. */
#include <string.h>

#include "core/cli/usage.h"
#include "packaging/manual/manual.h"

/* So that it is shown as typed, and can be pasted into a shell. */
static void put_text(const char *text, size_t length, FILE *stream)
{
    static const char special[] = "\\-'`\"~^";
    static const char *const escapes[] = {"\\e",   "\\-",   "\\(aq", "\\(ga",
                                          "\\(dq", "\\(ti", "\\(ha"};
    for (size_t i = 0; i < length; i++) {
        const char *found = strchr(special, text[i]);
        if (found)
            fputs(escapes[found - special], stream);
        else
            fputc(text[i], stream);
    }
}

static void put(const char *text, FILE *stream)
{
    put_text(text, strlen(text), stream);
}

/* An empty line becomes a gap, and an indented one keeps its break. */
static void put_lines(const char *text, FILE *stream)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        fputs(length == 0 ? ".sp" : text[0] == '.' ? "\\&" : "", stream);
        put_text(text, length, stream);
        fputs(text[0] == ' ' ? "\n.br\n" : "\n", stream);
        text += length + (text[length] != '\0');
    }
}

static void put_name(const struct manual *manual, const struct topic *command, const char *joint,
                     FILE *stream)
{
    put(manual->program.name, stream);
    if (command) {
        put(joint, stream);
        put(command->name, stream);
    }
}

static void put_options(const struct arguments *arguments, FILE *stream)
{
    fputs(".SH OPTIONS\n", stream);
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct option_help *option = arguments->options[i];
        fputs(".TP\n\\fB", stream);
        put(strcmp(option->name, OPTION_OUT) == 0 ? "-o, --" : "--", stream);
        put(option->name, stream);
        if (option->value) {
            fputs(" \\fI", stream);
            put(option->value, stream);
        }
        fputs("\\fR\n", stream);
        put_lines(option->help, stream);
    }
    fputs(".TP\n.B \\-h, \\-\\-help\nshow a summary\n", stream);
}

static void put_commands(const struct manual *manual, FILE *stream)
{
    fputs(".SH COMMANDS\n", stream);
    for (size_t i = 0; i < manual->command_count; i++) {
        fputs(".TP\n.BR ", stream);
        put_name(manual, &manual->commands[i], "-", stream);
        fputs(" (1)\n", stream);
        put_lines(manual->commands[i].summary, stream);
    }
}

void page_write(const struct manual *manual, const struct topic *command, FILE *stream)
{
    const struct topic *topic = command ? command : &manual->program;
    fputs(".TH ", stream);
    put_name(manual, command, "-", stream);
    fputs(" 1 \"\" \"geotdoa " GEOTDOA_VERSION "\"\n.nh\n.ad l\n.SH NAME\n", stream);
    put_name(manual, command, "-", stream);
    fputs(" \\- ", stream);
    put_lines(topic->summary, stream);

    fputs(".SH SYNOPSIS\n.B ", stream);
    put_name(manual, command, " ", stream);
    fputc('\n', stream);
    if (topic->arguments.operand_name)
        put_lines(topic->arguments.operand_name, stream);
    fputs("[OPTION]...\n.SH DESCRIPTION\n", stream);
    put_lines(topic->description, stream);
    if (!command && manual->command_count > 0)
        put_commands(manual, stream);
    put_options(&topic->arguments, stream);
    if (!command)
        fputs(".TP\n.B \\-\\-version\nshow the version\n", stream);
    fputs(".SH EXIT STATUS\n" USAGE_STATUSES "\n.SH EXAMPLE\n.EX\n", stream);
    put_lines(topic->example, stream);
    fputs(".EE\n.SH SEE ALSO\n", stream);
    if (command)
        fprintf(stream, ".BR %s (1).\n", manual->program.name);
    fprintf(stream, "The manual is in\n.IR share/doc/%s ,\nunder /usr for the Debian package.\n",
            manual->program.name);
}
