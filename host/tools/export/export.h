/* Results in other programs' formats. */
#ifndef GEOTDOA_HOST_TOOLS_EXPORT_EXPORT_H
#define GEOTDOA_HOST_TOOLS_EXPORT_EXPORT_H

#include "host/results/job.h"
#include "od/earth/axes.h"

/* Each format heeds its own. */
struct export_options {
    const char *input;   /* tdm: a table to take instead of averages/, or NULL */
    double frequency_hz; /* tdm: the downlink's; NaN to take it from the transponder's tag */
    bool tle;            /* catalogue: TLEs, not states */
    enum axes axes;      /* oem: ITRF, EME2000 or TEME */
};

/* These write what the job's span holds, and fail if that is nothing. The caller checks the
 * stream. */
bool export_tdm(const struct job *job, const struct export_options *options, FILE *stream,
                struct error *error);
bool export_catalogue(const struct job *job, const struct export_options *options, FILE *stream,
                      struct error *error);
bool export_oem(const struct job *job, const struct export_options *options, FILE *stream,
                struct error *error);

/* Writes the archives' frames as recordings, with settings for them, into DIR/sigmf/. */
bool export_sigmf(const struct job *job, struct stage_summary *summary, struct error *error);

#endif
