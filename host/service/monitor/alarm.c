#include "host/service/monitor/alarm.h"

static const struct {
    const char *name, *title;
} causes[CAUSES] = {
    [CAUSE_SILENT] = {"silent", "silent"},
    [CAUSE_DUPLICATE] = {"duplicate", "duplicate name"},
    [CAUSE_TUNED_ELSEWHERE] = {"tuned_elsewhere", "tuned elsewhere"},
    [CAUSE_INVERTED] = {"inverted", "inverted spectrum"},
    [CAUSE_OFF_TARGET] = {"off_target", "off target"},
    [CAUSE_OUT_OF_RANGE] = {"out_of_range", "peak out of range"},
    [CAUSE_NO_SIGNAL] = {"no_signal", "no common signal"},
    [CAUSE_NO_ROWS] = {"no_rows", "no results"},
    [CAUSE_GPS_LOST] = {"gps_lost", "GPS lost"},
    [CAUSE_SPOOL_FULL] = {"spool_full", "spool full"},
    [CAUSE_CLOCK_AHEAD] = {"clock_ahead", "clock ahead"},
    [CAUSE_CLOCK_STEP] = {"clock_step", "clock step"},
    [CAUSE_MISPLACED] = {"misplaced", "not where the settings say"},
    [CAUSE_CLIPPING] = {"clipping", "clipping"},
    [CAUSE_STORE_FAILING] = {"store_failing", "frames cannot be stored"},
    [CAUSE_CORRELATION_FAILING] = {"correlation_failing", "correlation fails"},
    [CAUSE_RESULTS_FAILING] = {"results_failing", "results cannot be renewed"},
    [CAUSE_DISK_NEARLY_FULL] = {"disk_nearly_full", "disk nearly full"},
    [CAUSE_COLLISION_RISK] = {"collision_risk", "risk of collision"},
    [CAUSE_CLOSE_APPROACH] = {"close_approach", "close approach"},
};

const char *cause_name(enum cause cause)
{
    return causes[cause].name;
}

const char *cause_title(enum cause cause)
{
    return causes[cause].title;
}

void evidence_add(struct evidence *evidence, bool bad, int seconds, int64_t time_s)
{
    int weight = evidence->holds ? 5 : 1;
    int level = evidence->level + (bad ? weight * seconds : -seconds);
    if (bad && evidence->level == 0)
        evidence->since_s = time_s;
    if (level >= EVIDENCE_FULL && (!evidence->holds || evidence->level > EVIDENCE_FULL - weight))
        evidence->until_s = time_s == NEVER ? NEVER : time_s + 1;
    evidence->level = level >= EVIDENCE_FULL ? EVIDENCE_FULL : level > 0 ? level : 0;
    evidence->holds = level >= EVIDENCE_FULL || (evidence->holds && level > 0);
}
