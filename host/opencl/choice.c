#include "host/opencl/choice.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum device_rank device_rank_of(const struct device_info *info)
{
    if (info->is_gpu)
        return RANK_GPU;
    return info->is_cpu && info->float_lanes > 1 ? RANK_VECTOR_CPU : RANK_OTHER;
}

static bool choose_numbers(const char *text, size_t count, struct device_choice *choice,
                           struct error *error)
{
    choice->rule = TAKE_EACH;
    for (const char *at = text;;) {
        char *end = NULL;
        at += strspn(at, " ");
        size_t number = strtoul(at, &end, 10);
        if (!isdigit((unsigned char)*at) || (*end && *end != ',' && *end != ' '))
            return FAIL_USAGE(error,
                              "device is '%s'; it must be auto, all, cpu, gpu, or numbers from "
                              "`geotdoa devices`, as in 0,1",
                              text);
        if (number >= count)
            return FAIL_USAGE(error,
                              "device is %s, but the highest number is %zu; see `geotdoa devices`",
                              text, count - 1);
        for (size_t i = 0; i < choice->count; i++)
            if (choice->numbers[i] == number)
                return FAIL_USAGE(error, "device is %s, which has %zu twice", text, number);
        choice->numbers[choice->count++] = number;
        if (!*end)
            return true;
        at = end + 1;
    }
}

bool device_choose(const char *text, const struct device_info *devices, size_t count,
                   struct device_choice *choice, struct error *error)
{
    const bool all = strcmp(text, "all") == 0, any = all || strcmp(text, "auto") == 0;
    const bool gpu = strcmp(text, "gpu") == 0, cpu = strcmp(text, "cpu") == 0;
    *choice = (struct device_choice){.rule = all ? TAKE_RANK : TAKE_FIRST};
    if (!any && !gpu && !cpu)
        return choose_numbers(text, count, choice, error);
    for (enum device_rank rank = RANK_GPU; rank < RANKS; rank++)
        for (size_t i = 0; i < count; i++)
            if (device_rank_of(&devices[i]) == rank &&
                (any || (gpu ? devices[i].is_gpu : devices[i].is_cpu)))
                choice->numbers[choice->count++] = i;
    return choice->count > 0 ||
           FAIL(error, "device is %s, but OpenCL offers no such device; see `geotdoa devices`",
                text);
}
