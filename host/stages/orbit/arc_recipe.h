/* What the fit of an arc depends on. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_ARC_RECIPE_H
#define GEOTDOA_HOST_STAGES_ORBIT_ARC_RECIPE_H

#include "host/results/recipe.h"
#include "host/stages/orbit/selection.h"

/* What is the same for all arcs. */
void arc_recipe_add_settings(struct recipe *recipe, const struct network *network);
/* The day's rows in `table` or, if that is NULL, in averages/. */
void arc_recipe_add_input(struct recipe *recipe, const struct job *job,
                          const struct day_list *table, int32_t day);
/* The stations' positions and delays, the Earth's orientation and the known burns from day `first`
 * to day `last`. A file of the last two that has only grown leaves the earlier arcs up to date. */
void arc_recipe_add_days(struct recipe *recipe, const struct orbit_setup *setup, int32_t first,
                         int32_t last);

#endif
