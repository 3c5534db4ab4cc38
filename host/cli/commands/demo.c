#include "host/simulate/demo.h"

#include <string.h>

#include "host/cli/command.h"

static bool run(struct call *call, struct error *error)
{
    if (call->operand && strcmp(call->operand, "fleet") != 0)
        return FAIL_USAGE(error, "the call is geotdoa demo, or geotdoa demo fleet");
    if (!call_text(call, OPTION_OUT))
        call->job.out_dir = call->operand ? "demo-fleet" : "demo";
    return (call->operand ? demo_run_fleet : demo_run)(&call->job, stdout, error);
}

const struct command command_demo = {
    .name = "demo",
    .rank = 75,
    .summary = "simulate a day of five stations, process it and check it "
               "against the truth",
    .description =
        "Simulates a thinned day of the example network into DIR, "
        "processes it into\n"
        "DIR/results, and prints the throughput, the TDOA scatter "
        "and the orbit's error.\nWith \"fleet\" it simulates three satellites in one slot instead, "
        "and prints how close\nthey are predicted to come, beside the truth.",
    .operand = "[fleet]",
    .options =
        (const struct option_help[]){
            {OPTION_OUT, "DIR", "the folder to write, about 170 MB (default demo, or demo-fleet)"},
            {NULL, NULL, NULL},
        },
    .example = "geotdoa demo -o demo",
    .run = run,
};
