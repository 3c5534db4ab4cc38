#include <math.h>

#include "core/file/whole_file.h"
#include "host/cli/command.h"
#include "host/tools/export/export.h"

/* A format is a name here, and its function at the same place below. SigMF is many files. */
static const char *const format_names[] = {"tdm", "catalogue", "oem", "sigmf", NULL};
enum { FORMAT_SIGMF = 3 };
static bool (*const writers[])(const struct job *job, const struct export_options *options,
                               FILE *stream,
                               struct error *error) = {export_tdm, export_catalogue, export_oem};

/* The options that belong to one format. */
static const struct {
    const char *name;
    int format;
} owners[] = {{"input", 0}, {"frequency-hz", 0}, {"tle", 1}, {"frame", 2}, {NULL, 0}};

static bool run(struct call *call, struct error *error)
{
    struct export_options options = {call_text(call, "input"), NAN, call_text(call, "tle") != NULL,
                                     AXES_EME2000};
    int format = -1;
    if (!call_choice(call, "format", format_names, &format, error) ||
        !call_frame(call, &options.axes, error) ||
        !call_number(call, "frequency-hz", 1e6, 1e12, &options.frequency_hz, error))
        return false;
    if (format < 0)
        return FAIL_USAGE(error, "--format is needed: tdm, catalogue, oem or sigmf");
    for (size_t i = 0; owners[i].name; i++)
        if (call_text(call, owners[i].name) && owners[i].format != format)
            return FAIL_USAGE(error, "--%s is only for --format %s", owners[i].name,
                              format_names[owners[i].format]);
    const char *path = call_text(call, "file");
    if (format == FORMAT_SIGMF && path)
        return FAIL_USAGE(
            error, "--format sigmf writes many files, into DIR/sigmf/: give -o DIR, not --file");
    if (format == FORMAT_SIGMF)
        return export_sigmf(&call->job, &call->summary, error);
    if (!path)
        return writers[format](&call->job, &options, stdout, error);
    struct whole_file *file = whole_file_create(path, error);
    bool ok = file && writers[format](&call->job, &options, whole_file_stream(file), error) &&
              whole_file_commit(file, error);
    whole_file_destroy(&file);
    return ok;
}

static const struct option_help options[] = {
    {"format", "NAME",
     "tdm (the averaged measurements), catalogue or oem (the orbits), or sigmf (the frames)"},
    {"file", "PATH", "tdm, catalogue, oem: write this file, not standard output"},
    {"input", "TABLE", "tdm: take this table, not averages/"},
    {"frequency-hz", "HZ",
     "tdm: the downlink's frequency, if satellite.transponder does not hold it"},
    {"tle", NULL, "catalogue: list the TLEs, not the numerical states"},
    {"frame", "NAME", "oem: itrf (Earth-fixed), eme2000 (the default) or teme"},
    {NULL, NULL, NULL},
};

const struct command command_export = {
    .name = "export",
    .rank = 65,
    .summary = "write results or frames in another program's format",
    .description =
        "Reads the results in DIR, and prints the measurements as a CCSDS Tracking Data "
        "Message, or the orbits as one Orbit Ephemeris Message with covariance or as the original "
        "system's catalogue. With sigmf it writes the "
        "archives' frames as SigMF recordings into DIR/sigmf/, with a network.ini for them.",
    .traits = COMMAND_NETWORK | COMMAND_STRICT,
    .options = options,
    .example = "geotdoa export network.ini --format tdm --file delays.tdm",
    .run = run,
};
