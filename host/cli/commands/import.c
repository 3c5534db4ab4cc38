#include "host/tools/import/import.h"
#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    struct import_options options = {.run_file = call->operand,
                                     .root = call_text(call, "root"),
                                     .transponder = call_text(call, "transponder"),
                                     .target = call_text(call, OPTION_OUT),
                                     .replace = call_text(call, "force") != NULL};
    return import_run_file(&options, stdout, call->notes, error);
}

const struct command command_import = {
    .name = "import",
    .rank = 61,
    .summary = "turn a run file of the Mykolaiv correlator into a network.ini",
    .description = "Finds the run file's Windows folders below --root, and fills in the published\n"
                   "positions, delays and rate ratio. What you must confirm is marked CONFIRM,\n"
                   "and said on standard error. Without -o the settings are printed.",
    .operand = "RUN_FILE",
    .options =
        (const struct option_help[]){
            {"root", "DIR", "where the archives are (default: the run file's folder)"},
            {OPTION_OUT, "FILE", "write the settings to this file, or into this folder"},
            {"transponder", "TAG", "the one to take (default: the commonest in the run's span)"},
            {"force", NULL, "replace the file of -o if it exists"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa import run.ini --root /data/archive -o network.ini",
    .run = run,
};
