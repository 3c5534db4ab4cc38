/* What the fit of an arc depends on. */
#ifndef GEOTDOA_HOST_ARC_RECIPE_H
#define GEOTDOA_HOST_ARC_RECIPE_H

#include "host/pipeline/orbit/selection.h"
#include "host/pipeline/resume/recipe.h"

/* What is the same for all arcs. */
void arc_recipe_add_settings(struct recipe *recipe, const struct network *network);
/* The stations' positions, the Earth's orientation and the known burns from day `first` to day
 * `last`. A file of the last two that has only grown leaves the earlier arcs up to date. */
void arc_recipe_add_days(struct recipe *recipe, const struct orbit_setup *setup, int32_t first,
                         int32_t last);

#endif
