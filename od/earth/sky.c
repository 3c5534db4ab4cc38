#include "od/earth/sky.h"

#include <assert.h>
#include <erfa.h>
#include <erfam.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/geo/vec3.h"

/* A cubic through nodes this far apart follows the Moon, the quickest, to about 10 m. */
enum { NODE_STEP_S = 3 * 3600, CUBIC_NODES = 4, KEPT_NODES = 512 };

struct sky_node {
    struct rotation intermediate;
    double sun_m[3], moon_m[3];
};

struct sky_memory {
    pthread_mutex_t mutex;
    struct kept_node {
        bool filled;
        int64_t number;
        struct sky_node node;
    } kept[KEPT_NODES];
};

struct sky {
    const struct earth *earth;
    int64_t first; /* nodes[0] is at this multiple of the step */
    size_t count;
    struct sky_node nodes[];
};

static int64_t node_before(struct tai time)
{
    return time.whole_s / NODE_STEP_S - (time.whole_s % NODE_STEP_S < 0);
}

static struct sky_node compute_node(const struct earth *earth, struct tai time)
{
    struct sky_node node = {.intermediate = axes_intermediate(time)};
    double tt[2], heliocentric_au[2][3], barycentric_au[2][3], moon_au[2][3];
    tai_julian_date(time, TT_MINUS_TAI_S, tt);
    eraEpv00(tt[0], tt[1], heliocentric_au, barycentric_au);
    eraMoon98(tt[0], tt[1], moon_au);
    vec3_scale(-ERFA_DAU, heliocentric_au[0], node.sun_m);
    vec3_scale(ERFA_DAU, moon_au[0], node.moon_m);
    struct rotation gcrf = axes_rotation(earth, AXES_GCRF, time);
    rotation_undo(&gcrf, node.sun_m, node.sun_m);
    rotation_undo(&gcrf, node.moon_m, node.moon_m);
    return node;
}

struct sky_memory *sky_memory_create(struct error *error)
{
    struct sky_memory *memory = array_create(1, sizeof *memory, error);
    if (memory)
        pthread_mutex_init(&memory->mutex, NULL);
    return memory;
}

void sky_memory_destroy(struct sky_memory **memory)
{
    if (*memory)
        pthread_mutex_destroy(&(*memory)->mutex);
    free(*memory);
    *memory = NULL;
}

static struct sky_node recall_node(const struct earth *earth, int64_t number)
{
    struct sky_memory *memory = earth_sky_memory(earth);
    struct kept_node *kept = &memory->kept[(uint64_t)number % KEPT_NODES];
    pthread_mutex_lock(&memory->mutex);
    struct kept_node own = *kept;
    pthread_mutex_unlock(&memory->mutex);
    if (own.filled && own.number == number)
        return own.node;
    own = (struct kept_node){true, number,
                             compute_node(earth, (struct tai){number * NODE_STEP_S, 0})};
    pthread_mutex_lock(&memory->mutex);
    *kept = own;
    pthread_mutex_unlock(&memory->mutex);
    return own.node;
}

struct sky *sky_create(const struct earth *earth, struct tai from, struct tai to,
                       struct error *error)
{
    assert(tai_difference_s(to, from) >= 0);
    size_t count = (size_t)(node_before(to) - node_before(from)) + CUBIC_NODES;
    struct sky *sky = array_create(1, sizeof *sky + count * sizeof *sky->nodes, error);
    if (!sky)
        return NULL;
    sky->earth = earth;
    sky->first = node_before(from) - 1;
    sky->count = count;
    for (size_t i = 0; i < count; i++)
        sky->nodes[i] = recall_node(earth, sky->first + (int64_t)i);
    return sky;
}

void sky_destroy(struct sky **sky)
{
    free(*sky);
    *sky = NULL;
}

static struct sky_node interpolate(const struct sky *sky, struct tai time)
{
    int64_t before = node_before(time);
    assert(before > sky->first && (size_t)(before - 1 - sky->first) + CUBIC_NODES <= sky->count);
    const struct sky_node *nodes = &sky->nodes[before - 1 - sky->first];
    double u = tai_difference_s(time, (struct tai){before * NODE_STEP_S, 0}) / NODE_STEP_S;
    const double lagrange[CUBIC_NODES] = {-u * (u - 1) * (u - 2) / 6,
                                          (u + 1) * (u - 1) * (u - 2) / 2,
                                          -(u + 1) * u * (u - 2) / 2, (u + 1) * u * (u - 1) / 6};
    struct sky_node sum = {0};
    for (int k = 0; k < CUBIC_NODES; k++) {
        vec3_add_scaled(sum.sun_m, lagrange[k], nodes[k].sun_m, sum.sun_m);
        vec3_add_scaled(sum.moon_m, lagrange[k], nodes[k].moon_m, sum.moon_m);
        for (int i = 0; i < 3; i++)
            vec3_add_scaled(sum.intermediate.matrix[i], lagrange[k],
                            nodes[k].intermediate.matrix[i], sum.intermediate.matrix[i]);
    }
    return sum;
}

struct sky_view sky_at(const struct sky *sky, struct tai time)
{
    struct sky_node node = interpolate(sky, time);
    struct sky_view view = {.to_itrf = axes_itrf(sky->earth, &node.intermediate, time)};
    memcpy(view.sun_m, node.sun_m, sizeof view.sun_m);
    memcpy(view.moon_m, node.moon_m, sizeof view.moon_m);
    return view;
}

struct rotation sky_rotation(const struct sky *sky, enum axes axes, struct tai time)
{
    if (axes != AXES_ITRF && axes != AXES_TEME)
        return axes_rotation(sky->earth, axes, time);
    struct sky_node node = interpolate(sky, time);
    return (axes == AXES_ITRF ? axes_itrf : axes_teme)(sky->earth, &node.intermediate, time);
}

bool sky_window_rotation(struct sky_window *window, enum axes axes, struct tai time,
                         struct rotation *rotation, struct error *error)
{
    if (!window->sky || tai_difference_s(time, window->from) < 0 ||
        tai_difference_s(time, window->to) > 0) {
        sky_destroy(&window->sky);
        window->from = tai_add_s(time, -NODE_STEP_S);
        window->to = tai_add_s(time, UTC_DAY_S);
        window->sky = sky_create(window->earth, window->from, window->to, error);
        if (!window->sky)
            return false;
    }
    *rotation = sky_rotation(window->sky, axes, time);
    return true;
}
