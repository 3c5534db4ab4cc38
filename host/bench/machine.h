/* The machine that a benchmark runs on, and what else runs there. */
#ifndef GEOTDOA_HOST_BENCH_MACHINE_H
#define GEOTDOA_HOST_BENCH_MACHINE_H

#include <jansson.h>

#include "core/base/error.h"
#include "core/base/notes.h"

struct machine {
    char processor[256];
    double began_s, others_s; /* the clock, and the processor time of other programs until then */
    double busy_share;        /* of this program's cores, that others took */
};

struct machine machine_begin(void);
/* Sets busy_share, and warns if it is large. */
void machine_end(struct machine *machine, const struct notes *notes);
/* The processor time of this program, with its children that have ended. */
double machine_own_s(void);

void machine_print(const struct machine *machine);
/* NULL without memory. */
json_t *machine_json(const struct machine *machine);

/* A new folder in `parent`, or with NULL in TMPDIR. The path is to free(). */
char *machine_make_folder(const char *parent, struct error *error);
/* The bytes of all files in a folder. With `erase` it is removed. */
double machine_sweep_folder(const char *path, bool erase);

#endif
