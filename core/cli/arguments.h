/* The words of a command line, sorted into options and the operand. */
#ifndef GEOTDOA_CORE_ARGUMENTS_H
#define GEOTDOA_CORE_ARGUMENTS_H

#include "core/base/error.h"
#include "core/time/utc.h"

enum { MOST_OPTIONS = 64 };

#define OPTION_OUT "out" /* also -o */

struct option_help {
    const char *name;  /* without the dashes */
    const char *value; /* such as "TIME"; NULL for a switch; optional if in [] */
    const char *help;
};

/* Start with {.operand_name = ...}, and add the options. */
struct arguments {
    const char *operand_name;                        /* NULL if none is taken; optional if in [] */
    const struct option_help *options[MOST_OPTIONS]; /* all that are taken */
    const char *values[MOST_OPTIONS];                /* of each; NULL if not given */
    size_t option_count;
    const char *operand;
    const char **overrides; /* every --set */
    size_t override_count;
};

/* Borrows the option. Of two with one name, the first stays. */
void arguments_add(struct arguments *arguments, const struct option_help *option);
/* `words` follow the command's name, end with NULL, and are borrowed. */
bool arguments_read(struct arguments *arguments, char *const words[], struct error *error);
void arguments_release(struct arguments *arguments);

/* An option's value, "" for a switch, or NULL if it was not given. */
const char *arguments_text(const struct arguments *arguments, const char *name);
/* Leaves the result alone if the option was not given, and fails with ERROR_USAGE. */
bool arguments_number(const struct arguments *arguments, const char *name, double least,
                      double most, double *value, struct error *error);
/* --from and --to; a bare date is that whole day. If `required`, both must be given. */
bool arguments_span(const struct arguments *arguments, bool required, struct utc_span *span,
                    struct error *error);

#endif
