/* The geotdoa-capture program: reads the call and the settings, and runs one station. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "capture/help.h"
#include "capture/station/station.h"
#include "core/base/array.h"
#include "core/cli/terminal.h"
#include "core/cli/usage.h"
#include "core/settings/fleet.h"
#include "core/text/text.h"

static void write_help(const struct arguments *arguments, FILE *stream)
{
    usage_write(PROGRAM, arguments, HELP_DESCRIPTION, HELP_EXAMPLE, stream);
}

/* A systemd unit's instance has \xNN for each byte that is not plain. */
static int find_instance(const struct network *network, const char *instance)
{
    char name[256];
    size_t length = 0;
    for (; *instance && length + 1 < sizeof name; length++) {
        char digits[3];
        bool escaped = sscanf(instance, "\\x%2[0-9a-f]", digits) == 1 && digits[1];
        name[length] = (char)(escaped ? strtol(digits, NULL, 16) : *instance);
        instance += escaped ? 4 : 1;
    }
    name[length] = '\0';
    return *instance ? -1 : network_find_station(network, name);
}

static bool find_station(const struct network *network, const char *name,
                         const struct station **station, struct error *error)
{
    int index = network_find_station(network, name);
    if (index < 0)
        index = find_instance(network, name);
    if (index >= 0) {
        *station = &network->stations[index];
        return true;
    }
    struct nearest nearest = {.wrong = name};
    for (size_t i = 0; i < network->station_count; i++)
        nearest_offer(&nearest, network->stations[i].name);
    return FAIL_USAGE(error, "%s has no station \"%s\"; the nearest is %s", network->path, name,
                      nearest.name);
}

static bool read_call(const struct arguments *arguments, struct source_options *source,
                      struct error *error)
{
    int trials =
        (arguments_text(arguments, "check") != NULL) + (arguments_text(arguments, "sweep") != NULL);
    if (!arguments_text(arguments, "station"))
        return FAIL_USAGE(error, "--station NAME is missing");
    if (trials > 1)
        return FAIL_USAGE(error, "give --check or --sweep, not both");
    if (!trials && !arguments_text(arguments, "spool"))
        return FAIL_USAGE(error, "--spool DIR is missing");
    return arguments_number(arguments, "speed", 0, 1e9, &source->speed, error) &&
           arguments_span(arguments, false, &source->span, error);
}

static bool run_station(const struct arguments *arguments, const struct source_options *source,
                        struct error *error)
{
    static const char *const for_replay[] = {"speed", "from", "to"};
    const struct source_driver *driver = source_driver_of(source->station);
    for (size_t i = 0; driver && !driver->recorded && i < ARRAY_LENGTH(for_replay); i++)
        if (arguments_text(arguments, for_replay[i]))
            return FAIL_USAGE(error, "--%s is for a station with source = replay", for_replay[i]);
    if (arguments_text(arguments, "check"))
        return station_check(source, stdout, error);
    if (arguments_text(arguments, "sweep"))
        return station_sweep(source, stdout, error);
    return station_run(source, arguments_text(arguments, "spool"), error);
}

static bool run(struct arguments *arguments, char *const words[], const struct notes *notes,
                struct error *error)
{
    struct stop stop;
    struct source_options source = {
        .speed = 1, .span = utc_span_all(), .stop = &stop, .notes = notes};
    if (!arguments_read(arguments, words, error) || !read_call(arguments, &source, error)) {
        size_t length = strlen(error->text);
        snprintf(error->text + length, sizeof error->text - length, "; see " PROGRAM " --help");
        return false;
    }
    struct network *network = network_load(arguments->operand, arguments->overrides,
                                           arguments->override_count, notes, error);
    source.network = network;
    const char *satellite = arguments_text(arguments, "satellite");
    bool done =
        network && (!satellite || (network->chosen = fleet_require(network, satellite, error))) &&
        find_station(network, arguments_text(arguments, "station"), &source.station, error) &&
        (source.aims = aims_create(network, source.station, notes, error)) &&
        stop_open(&stop, error);
    if (done) {
        done = run_station(arguments, &source, error);
        stop_close(&stop);
    }
    aims_destroy(&source.aims);
    network_destroy(&network);
    return done;
}

int main(int count, char *words[])
{
    struct arguments arguments;
    capture_arguments(&arguments);
    if (count < 2) {
        write_help(&arguments, stderr);
        return ERROR_USAGE;
    }
    /* A full spool or a closed connection is then a failed write like any other. */
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    struct terminal terminal;
    terminal_init(&terminal);
    struct error error = {.kind = ERROR_FAILED};
    bool done = true;
    if (strcmp(words[1], "--version") == 0)
        puts(PROGRAM " " GEOTDOA_VERSION);
    else if (usage_is_asked(words + 1))
        write_help(&arguments, stdout);
    else
        done = run(&arguments, words + 1, &terminal.notes, &error);
    arguments_release(&arguments);
    return terminal_finish(&terminal, PROGRAM ": ", done, &error);
}
