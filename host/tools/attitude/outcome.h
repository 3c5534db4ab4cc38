/* A reconstruction as the tables and the page show it. */
#ifndef GEOTDOA_HOST_ATTITUDE_OUTCOME_H
#define GEOTDOA_HOST_ATTITUDE_OUTCOME_H

#include "host/tools/attitude/attitude.h"

struct outcome_row {
    size_t arc; /* from 1 */
    double time_s;
    bool bridged;
    struct body_motion motion;
    double sigma_rad[3];
    struct situation situation;
};

struct outcome_parameter {
    const char *step;
    size_t arc; /* 0 if it is of all the data */
    char name[32];
    struct estimate estimate; /* the sigma is NaN for a figure that is not fitted */
    int decimals;
    bool unobservable;
};

struct outcome {
    const struct attitude_request *request;
    const struct earth *earth;
    const struct track *track;
    const struct reconstruction *reconstruction;
    /* These are owned. */
    struct outcome_row *rows;
    struct outcome_parameter *parameters;
    struct eclipse *eclipses;
    char **warnings;
    size_t row_count, parameter_count, eclipse_count, warning_count;
};

/* Fill the arrays from the first four members. */
bool outcome_list_rows(struct outcome *outcome, struct error *error);
bool outcome_list_eclipses(struct outcome *outcome, struct error *error);
bool outcome_list_parameters(struct outcome *outcome, struct error *error);
void outcome_release(struct outcome *outcome);

/* To the microsecond. */
struct utc outcome_utc(const struct outcome *outcome, double time_s);

/* Says how each step went, and what the user should doubt. */
void outcome_tell(const struct outcome *outcome, const struct notes *notes);
bool outcome_write_tables(const struct outcome *outcome, struct error *error);
bool outcome_write_page(const struct outcome *outcome, struct error *error);

#endif
