/* The parts of report.html, from top to bottom. */
#ifndef GEOTDOA_HOST_REPORT_SECTIONS_H
#define GEOTDOA_HOST_REPORT_SECTIONS_H

#include "host/diagnose/box.h"
#include "host/report/gather/overview.h"
#include "host/report/page/words.h"
#include "host/report/sections/chart.h"

static inline struct words words_tally(struct day_tally tally)
{
    return words_days((double)tally.count, tally.first, tally.last);
}

/* What needs attention, and what is merely worth knowing, for the verdict. */
void findings_of_settings(struct findings *findings, const struct overview *overview);
void findings_of_network(struct findings *findings, const struct overview *overview);
void findings_of_orbits(struct findings *findings, const struct overview *overview);

void section_verdict(struct chart *chart, const struct overview *overview);
void section_satellite(struct chart *chart, const struct overview *overview);
void section_stations(struct chart *chart, const struct overview *overview);
void section_baselines(struct chart *chart, const struct overview *overview);
void section_closure(struct chart *chart, const struct overview *overview);
void section_orbit_errors(struct chart *chart, const struct overview *overview);

#endif
