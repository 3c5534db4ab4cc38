/* A receipt holds the manifests of what a result was made from, and of the files that were left.
 * docs/design/storage.md has the file's form. */
#ifndef GEOTDOA_HOST_RESULTS_RECEIPT_H
#define GEOTDOA_HOST_RESULTS_RECEIPT_H

#include "host/results/manifest.h"

/* The counts below RECEIPT_KEPT are the stage's own. */
enum {
    RECEIPT_KEPT = 22, /* rows that stayed because they could not be made again */
    RECEIPT_DAMAGE,    /* a stamp of the damaged input */
    RECEIPT_COUNTS
};

/* Seconds of a day; both ends count. */
struct day_part {
    int32_t first, last;
};

enum receipt_list {
    RECEIPT_INPUTS,
    RECEIPT_MENDABLE, /* inputs whose change can be applied to the result as it is */
    RECEIPT_OUTPUTS,
    RECEIPT_LISTS
};

struct receipt {
    struct day_part part; /* for which it speaks */
    uint64_t counts[RECEIPT_COUNTS];
    struct manifest lists[RECEIPT_LISTS];
};

/* An empty one, whose lists report to `error`. */
struct receipt receipt_start(struct error *error);
void receipt_release(struct receipt *receipt);
bool receipt_failed(const struct receipt *receipt);

/* Reads into an empty receipt. False if the file is missing, or not whole and of this format. */
bool receipt_read(const char *path, struct receipt *receipt);
bool receipt_write(const char *path, const struct receipt *receipt, struct error *error);

#endif
