#include "od/estimate/plane_search.h"

#include "core/geo/vec3.h"

enum { RINGS = 16, SPOKES = 24 };

/* The rings reach 0.04 degrees to each side of the true inclination. */
static const double ring_step_deg = 0.005, searched_below_deg = 0.2;

static struct sgp4_elements grid_point(const struct sgp4_elements *near, int ring, int spoke)
{
    struct sgp4_elements point = *near;
    point.inclination_deg =
        fmax(0, near->inclination_deg - ring_step_deg * RINGS / 2) + ring_step_deg * (ring + 0.5);
    point.node_deg = 360.0 * spoke / SPOKES - 180;
    point.perigee_deg += near->node_deg - point.node_deg;
    return point;
}

static double tilt_squares(const struct sgp4_elements *elements,
                           const struct plane_sample planes[PLANE_SAMPLES])
{
    struct sgp4 model;
    sgp4_prepare(elements, &model);
    double sum = 0;
    for (int i = 0; i < PLANE_SAMPLES; i++) {
        double teme[6], pole[3];
        if (sgp4_state(&model, planes[i].minutes, teme) != SGP4_OK)
            return INFINITY;
        vec3_cross(teme, teme + 3, pole);
        vec3_scale(1 / vec3_norm(pole), pole, pole);
        vec3_subtract(pole, planes[i].normal, pole);
        sum += vec3_dot(pole, pole);
    }
    return sum;
}

static bool is_local_minimum(double grid[RINGS][SPOKES], int ring, int spoke)
{
    double here = grid[ring][spoke];
    return here <= grid[ring][(spoke + 1) % SPOKES] &&
           here <= grid[ring][(spoke + SPOKES - 1) % SPOKES] &&
           (ring == 0 || here <= grid[ring - 1][spoke]) &&
           (ring == RINGS - 1 || here <= grid[ring + 1][spoke]);
}

size_t plane_search(const struct sgp4_elements *near,
                    const struct plane_sample planes[PLANE_SAMPLES],
                    struct sgp4_elements guesses[PLANE_GUESSES_MAX])
{
    struct sgp4 model;
    sgp4_prepare(near, &model);
    if (!model.deep_space || !(near->inclination_deg < searched_below_deg))
        return 0;
    double grid[RINGS][SPOKES];
    for (int i = 0; i < RINGS * SPOKES; i++) {
        struct sgp4_elements point = grid_point(near, i / SPOKES, i % SPOKES);
        grid[i / SPOKES][i % SPOKES] = tilt_squares(&point, planes);
    }
    size_t count = 0;
    for (double taken = -1; count < PLANE_GUESSES_MAX; count++) {
        double least = INFINITY;
        for (int i = 0; i < RINGS * SPOKES; i++) {
            double here = grid[i / SPOKES][i % SPOKES];
            if (here > taken && here < least && is_local_minimum(grid, i / SPOKES, i % SPOKES)) {
                least = here;
                guesses[count] = grid_point(near, i / SPOKES, i % SPOKES);
            }
        }
        if (isinf(least))
            break;
        taken = least;
    }
    return count;
}
