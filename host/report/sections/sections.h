/* The parts of report.html, from top to bottom. */
#ifndef GEOTDOA_HOST_REPORT_SECTIONS_H
#define GEOTDOA_HOST_REPORT_SECTIONS_H

#include "host/report/gather/overview.h"
#include "host/report/sections/chart.h"

void section_verdict(struct sketch *sketch, const struct overview *overview);
void section_satellite(struct sketch *sketch, const struct overview *overview);
void section_stations(struct sketch *sketch, const struct overview *overview);
void section_baselines(struct sketch *sketch, const struct overview *overview);
void section_closure(struct sketch *sketch, const struct overview *overview);
void section_orbit_errors(struct sketch *sketch, const struct overview *overview);

#endif
