#include "od/formats/tdm_band.h"

#include <strings.h>

#include "core/base/array.h"

static const struct {
    const char *name;
    double usual_hz, below_hz;
} bands[] = {{"VHF", 137e6, 0.3e9},  {"UHF", 400e6, 1e9}, {"L", 1.5e9, 2e9},
             {"S", 2.2e9, 3.4e9},    {"C", 4e9, 7e9},     {"X", 7.5e9, 10.7e9},
             {"Ku", 11.5e9, 17.3e9}, {"Ka", 20e9, 40e9}};

const char *tdm_band_name(double frequency_hz)
{
    for (size_t i = 0; i < ARRAY_LENGTH(bands); i++)
        if (frequency_hz < bands[i].below_hz)
            return bands[i].name;
    return "UNKNOWN";
}

double tdm_band_hz(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(bands); i++)
        if (strcasecmp(name, bands[i].name) == 0)
            return bands[i].usual_hz;
    return 0;
}
