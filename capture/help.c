#include "capture/help.h"

#include "core/base/array.h"

static const struct option_help options[] = {
    {"station", "NAME", "which station of the settings this is"},
    {"spool", "DIR", "where frames wait until the centre has stored them"},
    {"satellite", "NAME", "take only this one of a fleet, not each in turn"},
    {"set", "KEY=VALUE", "override a setting, as in station.rivne.gain_db=30; may be repeated"},
    {"check", NULL, "take one frame, say what is wrong with the station, and send nothing"},
    {"sweep", NULL, "find the trigger_source and trigger_level of a Hantek scope"},
    {"speed", "X", "replay at X times real time (default 1); 0 is as fast as frames are taken"},
    {"from", "TIME", "start a replay here: ISO 8601, UTC"},
    {"to", "TIME", "end a replay here, inclusive"},
};

void capture_arguments(struct arguments *arguments)
{
    *arguments = (struct arguments){.operand_name = "network.ini"};
    for (size_t i = 0; i < ARRAY_LENGTH(options); i++)
        arguments_add(arguments, &options[i]);
}
