/* Writes the manual of geotdoa-capture. */
#include "capture/help.h"
#include "packaging/manual/manual.h"

int main(int count, char *words[])
{
    struct manual manual = {.program = {.name = PROGRAM,
                                        .summary = "run one station of a geotdoa network",
                                        .description = HELP_DESCRIPTION,
                                        .example = HELP_EXAMPLE}};
    capture_arguments(&manual.program.arguments);
    return manual_main(&manual, count, words);
}
