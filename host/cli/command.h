/* A command of the geotdoa program. Parsing and --help both come from its description. */
#ifndef GEOTDOA_HOST_COMMAND_H
#define GEOTDOA_HOST_COMMAND_H

#include "core/cli/arguments.h"
#include "host/results/job.h"
#include "od/earth/axes.h"

/* Options that several commands share; main deals with them. */
enum command_trait {
    /* The operand is network.ini; with -o, --from, --to, --set and --satellite. Fills
     * call->job. In a fleet the command is run for one satellite, which --satellite must choose. */
    COMMAND_NETWORK = 1,
    COMMAND_SHARD = 2,  /* --shard I/N */
    COMMAND_STRICT = 4, /* --strict: exit status 1 if call->summary counts damage */
    /* --resume, --force, --discard and --dry-run. Sets call->job.mode, prints a dry run,
     * and claims and migrates the result folder. */
    COMMAND_RESUME = 8,
    /* With COMMAND_NETWORK: without network.ini, call->operand is NULL and the job has the default
     * settings and no station. */
    COMMAND_OPTIONAL_NETWORK = 16,
    COMMAND_PASSES_ON = 32, /* the words after "--" are for another program */
    COMMAND_EACH = 64,      /* in a fleet it is run for each satellite in turn */
    COMMAND_FLEET = 128,    /* it is run once, and its job has the whole fleet */
    COMMAND_SERVICE = 256,  /* it starts even if a known_orbit cannot be read */
};

struct call {
    const struct command *command;
    const char *operand;
    int kind; /* an index into the command's kinds */
    const struct notes *notes;
    struct job job;
    struct stage_summary summary;
    const struct arguments *arguments;
    char *const *passed_on; /* ends with NULL */
};

struct command {
    const char *name;
    int rank;            /* place in the list of commands */
    const char *summary; /* one line */
    const char *description;
    const char *operand; /* such as "ORBIT"; NULL for none or for COMMAND_NETWORK */
    /* Words of which one must follow the name, ending with NULL; NULL if there are none. `operand`
     * then spells out both, for --help. */
    const char *const *kinds;
    unsigned traits;
    const struct option_help *options; /* ends with a NULL name; may be NULL */
    const char *example;
    bool (*run)(struct call *call, struct error *error);
};

/* Every command, then NULL. */
extern const struct command *const command_list[];

/* An option's value, "" for a switch, or NULL if it was not given. */
const char *call_text(const struct call *call, const char *name);
/* These leave the result alone if the option was not given, and fail with ERROR_USAGE. */
bool call_number(const struct call *call, const char *name, double least, double most,
                 double *value, struct error *error);
bool call_integer(const struct call *call, const char *name, int64_t least, int64_t most,
                  int64_t *value, struct error *error);
/* `choices` ends with NULL. */
bool call_choice(const struct call *call, const char *name, const char *const choices[], int *index,
                 struct error *error);
/* --frame: itrf, eme2000 or teme. */
bool call_frame(const struct call *call, enum axes *axes, struct error *error);
/* --from and --to; a bare date is that whole day. If `required`, both must be given. */
bool call_span(const struct call *call, bool required, struct utc_span *span, struct error *error);

#endif
