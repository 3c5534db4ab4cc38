/* The table of orbit.burns: manoeuvres that are known or planned. */
#ifndef GEOTDOA_HOST_STAGES_ORBIT_KNOWN_BURNS_H
#define GEOTDOA_HOST_STAGES_ORBIT_KNOWN_BURNS_H

#include "core/settings/network.h"
#include "od/estimate/tdoa_fit.h"

/* The columns that it shares with manoeuvres.csv; those from SIGMA on are optional. */
enum burn_column {
    BURN_COLUMN_TIME,
    BURN_COLUMN_DV,
    BURN_COLUMN_SIGMA = BURN_COLUMN_DV + 3,
    BURN_COLUMN_SIGMA_TIME = BURN_COLUMN_SIGMA + 3,
    BURN_COLUMN_DURATION,
    BURN_COLUMNS,
};
#define BURN_COLUMN_NAMES                                                                          \
    "time", "dv_r_m_s", "dv_t_m_s", "dv_n_m_s", "sigma_r_m_s", "sigma_t_m_s", "sigma_n_m_s",       \
        "sigma_time_s", "duration_s"

struct known_burns {
    struct known_burn *all; /* rising in time; to free(), even after a failure */
    size_t count;
};

/* `path` may be NULL, for none. Faults are ERROR_USAGE. */
bool known_burns_read(const char *path, const struct network *network, const struct earth *earth,
                      struct known_burns *burns, const struct notes *notes, struct error *error);
/* Those that meet the span, borrowed from `burns`. */
struct known_burns known_burns_within(const struct known_burns *burns, struct tai from,
                                      struct tai to);

#endif
