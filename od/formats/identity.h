/* Which satellite an orbit is of, and choosing one among those of a file. */
#ifndef GEOTDOA_OD_FORMATS_IDENTITY_H
#define GEOTDOA_OD_FORMATS_IDENTITY_H

#include <stddef.h>

#include "core/base/error.h"

/* What is written for a satellite that has no catalogue number. */
enum { IDENTITY_UNKNOWN_NUMBER = 99999 };

struct identity {
    int number;          /* in the NORAD catalogue; 0 if unknown */
    char name[128];      /* empty if unknown, like the next; cut if it is longer */
    char designator[40]; /* such as 2006-032A */
};

/* Takes OBJECT_NAME or OBJECT_ID. False for another keyword. */
bool identity_take(struct identity *identity, const char *keyword, const char *value);
/* Whether `wanted` is its number, name or designator. All answer to NULL. */
bool identity_answers(const struct identity *identity, const char *wanted);
bool identity_is_numbered(const struct identity *identity);
/* Whether both are international designators, however punctuated, and of different objects. */
bool identity_designators_differ(const char *a, const char *b);
/* A catalogue number decides. Without one, neither name nor designator may differ. */
bool identity_same(const struct identity *a, const struct identity *b);

enum { IDENTITY_LIST_MAX = 6 };

struct identity_list {
    struct identity named[IDENTITY_LIST_MAX];
    size_t count; /* of different satellites, up to one more than can be named */
};

/* Start with `wanted` alone: NULL if the file must be of one satellite. */
struct satellite_choice {
    const char *wanted;
    struct identity_list all, answering; /* the first that answers is the chosen one */
};

/* Whether this one answers. */
bool satellite_choice_offer(struct satellite_choice *choice, const struct identity *identity);
/* Fails, naming the satellites, if none answered; with ERROR_USAGE if several did. */
bool satellite_choice_judge(const struct satellite_choice *choice, struct error *error);

/* A catalogue number of up to nine digits, or in Alpha-5 (A0000 is 100000). */
bool identity_parse_number(const char *text, int *number);
/* The five characters of a TLE. False above 339999. */
bool identity_format_number(int number, char text[6]);

#endif
