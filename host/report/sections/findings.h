/* What needs attention, and what is merely worth knowing. */
#ifndef GEOTDOA_HOST_REPORT_FINDINGS_H
#define GEOTDOA_HOST_REPORT_FINDINGS_H

#include "host/report/gather/overview.h"
#include "host/report/page.h"

enum { FINDINGS_MOST = 64, FINDINGS_OF_A_KIND = 4 };

/* Starts zeroed. */
struct findings {
    struct finding {
        enum page_tone tone;
        const char *kind;
        char text[1024];
        size_t more; /* of its kind, which are not spelt out */
    } items[FINDINGS_MOST];
    size_t count;
};

/* `kind` is borrowed. */
void findings_add(struct findings *findings, enum page_tone tone, const char *kind,
                  const char *format, ...) PRINTF_LIKE(4, 5);

void findings_of_network(struct findings *findings, const struct overview *overview);
void findings_of_orbits(struct findings *findings, const struct overview *overview);

#endif
