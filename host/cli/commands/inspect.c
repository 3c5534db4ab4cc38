#include "host/tools/inspect/inspect.h"

#include <math.h>
#include <stdlib.h>

#include "core/file/path.h"
#include "core/settings/fleet.h"
#include "host/cli/choice.h"

static char *usual_path(const char *out_dir, struct utc time, struct error *error)
{
    int second = (int)time.second;
    return path_format(error, "%s/inspect/%sT%02d%02d%02dZ.html", out_dir,
                       utc_format_day(time.day).text, second / 3600, second / 60 % 60, second % 60);
}

static bool run(struct call *call, struct error *error)
{
    const char *text = call_text(call, "time"), *file = call_text(call, "file");
    struct utc time;
    bool date_only;
    if (!text || call_text(call, "from") || call_text(call, "to"))
        return FAIL_USAGE(error, "inspect looks at one second: give it with --time alone, such as "
                                 "--time 2016-06-12T23:59:40Z");
    if (!utc_parse(text, &time, &date_only) || date_only || time.day < 0)
        return FAIL_USAGE(error, "--time %s is not a second of UTC, such as 2016-06-12T23:59:40Z",
                          text);
    if (time.second >= UTC_DAY_S)
        return FAIL_USAGE(error, "--time %s is a leap second, which is never correlated", text);
    const struct network *fleet = call->job.network->satellite.fleet;
    if (file && fleet && fleet_size(fleet) > 1)
        return FAIL_USAGE(error, "--file is one satellite's page: choose it with --satellite");
    time.second = floor(time.second);
    char *path = file ? path_format(error, "%s", file) : usual_path(call->job.out_dir, time, error);
    choice_print_heading(call);
    bool done = path && inspect_second(&call->job, time, path, stdout, error);
    if (done)
        note(call->notes, NOTE_INFO, "inspect: the page is %s", path);
    free(path);
    return done;
}

const struct command command_inspect = {
    .name = "inspect",
    .rank = 62,
    .summary = "draw one second's spectra and correlation peaks, to see why a baseline is weak",
    .description = "Correlates one second of the archives, prints what it finds, and writes a page "
                   "of plots into DIR/inspect/. It also looks outside the searched lags, and for "
                   "swapped I and Q.",
    .traits = COMMAND_NETWORK | COMMAND_EACH,
    .options =
        (const struct option_help[]){
            {"time", "TIME", "the second to look at"},
            {"file", "PATH", "write the page here"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa inspect network.ini --time 2016-06-12T23:59:40Z",
    .run = run,
};
