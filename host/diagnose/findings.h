/* A finding is one thing that check, inspect or the report has to say, with its severity. */
#ifndef GEOTDOA_HOST_DIAGNOSE_FINDINGS_H
#define GEOTDOA_HOST_DIAGNOSE_FINDINGS_H

#include "core/settings/network.h"

enum severity { SEVERITY_NOTE, SEVERITY_DOUBT, SEVERITY_FAULT };

/* What a pass over an archive may meet again and again. Causes come before their effects. */
enum finding_kind {
    /* Settings that cannot be right. */
    FAULT_NO_ARCHIVE = 1,
    FAULT_TRANSPONDER,
    FAULT_SWAPPED,
    FAULT_FAR,
    FAULT_HORIZON,
    FAULT_INVERTED,
    FAULT_LONG_WINDOW,
    FAULT_PEAK_OUTSIDE,
    /* Doubts. */
    DOUBT_EMPTY,
    DOUBT_TRANSPONDER,
    DOUBT_NO_POSITION,
    DOUBT_POSITION,
    DOUBT_GEOMETRY,
    DOUBT_RATES,
    DOUBT_NO_SIGNAL,
    FINDING_KINDS,
    FIRST_FAULT = FAULT_NO_ARCHIVE,
    LAST_FAULT = FAULT_PEAK_OUTSIDE,
};

enum { WHOLE_NETWORK = LIMIT_STATIONS, UNDATED = -1 };

struct finding {
    enum severity severity;
    const char *topic; /* a word or two; borrowed */
    char *text;
    /* Zero, unless it is from findings_meet: */
    enum finding_kind kind;
    size_t station;      /* or WHOLE_NETWORK */
    int64_t first, last; /* seconds since 1970, or UNDATED */
    uint32_t days, times;
};

/* Zeroed, it is empty. Adding cannot fail, so its owner looks at `out_of_memory` after. */
struct findings {
    struct finding *all;
    size_t count, capacity;
    bool out_of_memory;
};

void findings_add(struct findings *findings, enum severity severity, const char *topic,
                  const char *format, ...) PRINTF_LIKE(4, 5);
/* Keeps one finding for each kind and station, with the text of its first time. Times rise. */
void findings_meet(struct findings *findings, enum finding_kind kind, size_t station, int64_t tick,
                   const char *format, ...) PRINTF_LIKE(5, 6);
/* NULL if it was never met. */
struct finding *findings_find(const struct findings *findings, enum finding_kind kind,
                              size_t station);
/* Of the kinds from `first` to `last`. */
size_t findings_count(const struct findings *findings, enum finding_kind first,
                      enum finding_kind last);
void findings_release(struct findings *findings);

/* Writes a finding's text, or a name from an archive, with its control characters spelt out. */
void findings_put_text(const char *text, FILE *out);

#endif
