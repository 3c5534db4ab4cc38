/* SGP4 elements with the satellite that they are for, as a TLE or an OMM holds them. */
#ifndef GEOTDOA_OD_ELEMENT_SET_H
#define GEOTDOA_OD_ELEMENT_SET_H

#include "core/base/error.h"
#include "od/sgp4/sgp4.h"

/* What is written for a satellite that has no catalogue number. */
enum { ELEMENT_SET_UNKNOWN_NUMBER = 99999 };

struct element_set {
    struct sgp4_elements elements;
    int number;          /* in the NORAD catalogue; 0 if unknown */
    char name[72];       /* empty if unknown, like the next; cut if it is longer */
    char designator[24]; /* such as 2006-032A */
};

struct element_sets {
    struct element_set *sets; /* to free() */
    size_t count, capacity;
};

/* Fails, naming the element, if one is out of its range. */
bool element_sets_add(struct element_sets *list, const struct element_set *set,
                      struct error *error);
/* Keeps one satellite's sets, rising in epoch; of those with one epoch, the last. `satellite` is a
 * number, name or designator, or NULL if the list must be of one satellite. */
bool element_sets_choose(struct element_sets *list, const char *satellite, struct error *error);

/* A catalogue number of up to nine digits, or in Alpha-5 (A0000 is 100000). */
bool element_set_parse_number(const char *text, int *number);
/* The five characters of a TLE. False above 339999. */
bool element_set_format_number(int number, char text[6]);

#endif
