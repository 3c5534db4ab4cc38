/* One day's share of a window's normal equations: its points, and its link to the next day.
 *
 * link    that the next day starts in the state in which this one ends, but for process noise
 * probe   a burn of size 0 at a fixed time, by which a search sees what a real one would bring */
#ifndef GEOTDOA_OD_HISTORY_BLOCK_H
#define GEOTDOA_OD_HISTORY_BLOCK_H

#include "od/history/summary.h"

enum { BLOCK_PROBES = 12, BLOCK_PROBE_COLUMNS = 3 * BLOCK_PROBES };
enum { BLOCK_BURNS_MAX = (ORBIT_PARAMETERS_MAX - ORBIT_PARAMETERS - BLOCK_PROBE_COLUMNS) / 5 };

/* What the forces that the model lacks add to the velocity in a day, in R, T and N. */
extern const double block_noise_m_s[3];

/* What a block is linearised about. */
struct block_model {
    struct orbit orbit; /* with its epoch at the day's start */
    struct clock_step steps[TDOA_STEPS_MAX];
    size_t step_count;
    bool linked;
};

/* Its columns are the orbit's parameters, the probes, a bias for each station, the ionosphere's
 * patterns, the steps, and last the next day's state. Zeroed, it is empty. */
struct block {
    struct block_model model;
    struct normal_equations normal; /* the whole matrix is filled */
    double *values;                 /* a column, about which that is */
    double end[6];
    double by_column[ORBIT_PARAMETERS_MAX][6]; /* the end's derivatives, up to the biases */
    double link_weight[6][6];
    struct trajectory *trajectory;
    double flown[ORBIT_PARAMETERS_MAX]; /* the values of the trajectory's orbit */
    size_t capacity;
};

size_t block_columns(const struct summary *day, const struct block_model *model);
double block_probe_s(size_t probe);

/* Whether the block is as good as linear between its own model and this one. */
bool block_holds(const struct block *block, const struct summary *day,
                 const struct block_model *model);
/* `values` go by column; those of the next day's state are not read. A trajectory that still holds
 * is kept, and the block is then about its orbit. */
bool block_make(struct block *block, const struct earth *earth, struct summary *day,
                struct station_errors errors, const struct block_model *model,
                const double values[], struct error *error);
void block_release(struct block *block);

#endif
