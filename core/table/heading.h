/* Headings and units as people write them. A column's name is a stem and perhaps a unit, as in
 * tdoa_ns; "TDOA (ns)" and "tdoa [us]" both head it. Case and punctuation do not count. */
#ifndef GEOTDOA_CORE_HEADING_H
#define GEOTDOA_CORE_HEADING_H

#include <stdbool.h>

enum heading_match {
    HEADING_OTHER,     /* of another column */
    HEADING_BARE,      /* the stem alone */
    HEADING_CONVERTED, /* with another unit of the same quantity */
    HEADING_EXACT,
};

/* `*scale` turns a number under the heading into the name's unit; it is NaN for a bare one. */
enum heading_match heading_match(const char *cell, const char *name, double *scale);
/* Equal but for case and punctuation. */
bool heading_is(const char *cell, const char *words);
/* The unit that ends the name, or NULL. */
const char *heading_unit(const char *name);
/* As `*scale` above, for a cell that holds a unit alone. NaN if it is none of that quantity. */
double heading_unit_scale(const char *cell, const char *name);
bool heading_is_any_unit(const char *cell);

#endif
