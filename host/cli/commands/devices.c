#include <stdio.h>
#include <stdlib.h>

#include "host/cli/command.h"
#include "host/opencl/choice.h"

static bool run(struct call *call, struct error *error)
{
    (void)call;
    struct device_info *devices = NULL;
    size_t count = 0;
    struct device_choice automatic;
    bool listed = device_list(&devices, &count, error) &&
                  device_choose("auto", devices, count, &automatic, error);
    for (size_t i = 0; listed && i < count; i++) {
        const struct device_info *device = &devices[i];
        printf("%zu  %s  %s%s\n", i,
               device->is_gpu   ? "gpu"
               : device->is_cpu ? "cpu"
                                : "other",
               device->name, i == automatic.numbers[0] ? "  (auto)" : "");
        printf("   %s, driver %s\n", device->platform, device->driver);
        printf("   %zu compute units, vectors of %zu floats, work-groups of up to %zu\n",
               device->compute_units, device->float_lanes, device->largest_group);
        printf("   %zu MiB of memory, %zu MiB in one buffer, %zu KiB local\n",
               (size_t)(device->memory_bytes >> 20), (size_t)(device->largest_buffer_bytes >> 20),
               (size_t)(device->local_bytes >> 10));
    }
    free(devices);
    return listed;
}

const struct command command_devices = {
    .name = "devices",
    .rank = 200,
    .summary = "list the OpenCL devices",
    .description = "Lists the devices that the correlator can run on. The number, cpu or gpu at "
                   "the start of a line selects one in correlator.device, which also "
                   "takes several numbers, or all.",
    .example = "geotdoa devices",
    .run = run,
};
