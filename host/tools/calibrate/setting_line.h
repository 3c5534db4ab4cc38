/* A station's dated key with some of its values measured anew, as lines for the settings file. */
#ifndef GEOTDOA_HOST_TOOLS_CALIBRATE_SETTING_LINE_H
#define GEOTDOA_HOST_TOOLS_CALIBRATE_SETTING_LINE_H

#include "core/settings/network.h"

struct setting_line {
    struct dated dated; /* its own copy */
    double *sigmas;     /* a step; NaN where the value is kept */
};

/* A copy of `dated` that also has a step at `since`, unless that is NULL. Release it even after a
 * failure. */
bool setting_line_start(struct setting_line *line, const struct dated *dated,
                        const struct utc *since, struct error *error);
void setting_line_release(struct setting_line *line);

/* The step that holds at `time`. */
size_t setting_line_step(const struct dated *dated, struct utc time);
/* Rounds the value to `decimals`. One that would move by under a unit of the last is kept. */
void setting_line_set(struct setting_line *line, size_t step, double value, double sigma,
                      int decimals);

/* The station's heading, and the key with a comment that gives the errors and ends in `remark`. */
bool setting_line_write(const struct setting_line *line, const struct station *station,
                        const char *key, int decimals, const char *remark, FILE *out,
                        struct error *error);
/* A further key of that station. */
void setting_line_write_kept(const struct dated *dated, const char *key, const char *comment,
                             FILE *out);

#endif
