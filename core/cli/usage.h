/* The layout of --help. */
#ifndef GEOTDOA_CORE_USAGE_H
#define GEOTDOA_CORE_USAGE_H

#include <stdio.h>

#include "core/cli/arguments.h"

#define USAGE_STATUSES "0 done, 1 failed or nothing usable found, 2 wrong call or settings."

bool usage_is_help(const char *word);
/* `words` end with NULL. */
bool usage_is_asked(char *const words[]);

/* A name, and its help filled from `column`. */
void usage_item(const char *name, const char *help, int column, FILE *stream);
/* `program` is what the user types before the arguments. */
void usage_write(const char *program, const struct arguments *arguments, const char *description,
                 const char *example, FILE *stream);

#endif
