/* A target, as in make, is one result that is made only if it is out of date, such as one stage's
 * files of one day.
 *
 * It is up to date if its receipt covers the seconds asked for, and lists the inputs and outputs
 * as they are now. The receipt is written last, so a run that stops short claims nothing.
 * To mend it is to apply a changed delay_m to its rows as they are, without reading the inputs. */
#ifndef GEOTDOA_HOST_RESULTS_TARGET_H
#define GEOTDOA_HOST_RESULTS_TARGET_H

#include "host/results/dry_run.h"
#include "host/results/receipt.h"

struct target;

enum target_need { TARGET_CURRENT, TARGET_TO_MEND, TARGET_TO_MAKE };

struct target_outcome {
    enum target_need need; /* as it was found */
    bool unrecorded;       /* `make` or `mend` sets it so that no receipt is written */
    uint64_t counts[RECEIPT_COUNTS];
    enum dry_run_cause cause;
    char why[512];
};

typedef void target_lister(const struct target *target, struct manifest *manifest);

struct target_kind {
    const char *stage;  /* the command that makes it */
    const char *result; /* the folder of the day's table, or the file */
    /* Folders of further tables of the day, which the lock of the first guards too. */
    const char *other_tables[2];
    /* NULL if the inputs are gone, so that the result can only be mended. */
    target_lister *list_inputs;
    target_lister *list_mendable;      /* NULL for none */
    target_lister *list_other_outputs; /* than the tables; NULL for none */
    /* `make` fills the outcome's counts, which a later run that finds it up to date gets too. */
    bool (*make)(const struct target *target, struct target_outcome *outcome, struct error *error);
    bool (*mend)(const struct target *target, struct target_outcome *outcome, struct error *error);
    /* The next two may be NULL. The present value of a RECEIPT_DAMAGE that is not 0. */
    uint64_t (*stamp_damage)(const struct target *target);
    /* For a dry run with --discard: how many rows would go. */
    bool (*count_discarded)(const struct target *target, uint64_t *rows, struct error *error);
};

struct target {
    const struct target_kind *kind;
    const struct job *job;
    int32_t day; /* or NO_DAY */
    struct day_part part;
    void *context;
};

/* The part of the day within the span. A leap second goes with 23:59:59. */
struct day_part day_part_of(int32_t day, struct utc_span span);

/* What the job's mode calls for. Changes nothing. */
bool target_judge(const struct target *target, struct target_outcome *outcome, struct error *error);
/* Does that under the result's lock, or in a dry run adds it to the list. It waits for another
 * run that is at the same target, and then finds it up to date. */
bool target_update(const struct target *target, struct target_outcome *outcome,
                   struct error *error);

bool target_has_receipt(const struct target *target);
/* Whether the stage has ever kept a receipt in the job's folder. */
bool target_stage_has_run(const struct job *job, const char *stage);
/* Adds the days of the span that have a table in the folder, or would after a dry run's list. */
bool target_table_days(const struct job *job, const char *folder, struct utc_span span,
                       struct day_set *days, struct error *error);
/* How many of `most` threads may update targets at once. */
size_t target_workers(const struct job *job, size_t most);
/* Tells the user how many days a stage found up to date, if any. */
void target_tell_current(const struct job *job, const char *stage, size_t current, size_t days);

#endif
