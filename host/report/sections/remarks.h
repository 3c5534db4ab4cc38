/* What needs attention, and what is merely worth knowing. */
#ifndef GEOTDOA_HOST_REPORT_REMARKS_H
#define GEOTDOA_HOST_REPORT_REMARKS_H

#include "host/report/gather/overview.h"
#include "host/report/page/page.h"

enum { REMARKS_MOST = 64, REMARKS_OF_A_KIND = 4 };

/* Starts zeroed. */
struct remarks {
    struct remark {
        enum page_tone tone;
        const char *kind;
        char text[1024];
        size_t more; /* of its kind, which are not spelt out */
    } items[REMARKS_MOST];
    size_t count;
};

/* `kind` is borrowed. */
void remarks_add(struct remarks *remarks, enum page_tone tone, const char *kind, const char *format,
                 ...) PRINTF_LIKE(4, 5);

void remarks_of_network(struct remarks *remarks, const struct overview *overview);
void remarks_of_orbits(struct remarks *remarks, const struct overview *overview);

#endif
