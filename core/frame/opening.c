#include "core/frame/opening.h"

#include <stdio.h>
#include <string.h>

#include "core/text/number.h"
#include "core/time/utc.h"

#define MOST_TICK_NS 1e9

struct opening_line opening_format(struct opening opening)
{
    char tick[NUMBER_TEXT_SIZE + 1];
    *number_put_fixed(tick, opening.tick_ns, 3) = '\0';
    struct opening_line line;
    snprintf(line.text, sizeof line.text, "opened %s tick_ns %s\n",
             utc_format(utc_of_tick(opening.since_s), 0).text, tick);
    return line;
}

bool opening_parse(const char *header, struct opening *opening)
{
    const char *line = strstr(header, "\nopened ");
    char since[32], tick[32], end;
    struct utc time;
    double tick_ns;
    if (!line || sscanf(line, " opened %31s tick_ns %31s%c", since, tick, &end) != 3 ||
        end != '\n' || !utc_parse(since, &time, NULL) || !number_parse(tick, &tick_ns) ||
        tick_ns <= 0 || tick_ns > MOST_TICK_NS)
        return false;
    *opening = (struct opening){(int64_t)time.day * UTC_DAY_S + (int64_t)time.second, tick_ns};
    return true;
}
