/* Harris and Priester, Time-Dependent Structure of the Upper Atmosphere, 1962, in the form and with
 * the densities of Montenbruck and Gill, Satellite Orbits, 2000, section 3.5. */
#include "od/motion/atmosphere.h"

#include "core/base/array.h"
#include "core/geo/vec3.h"

static const struct level {
    double height_km, night_g_km3, day_g_km3;
} levels[] = {
    {100, 497400, 497400},    {120, 24900, 24900},       {130, 8377, 8710},
    {140, 3899, 4059},        {150, 2122, 2215},         {160, 1263, 1344},
    {170, 800.8, 875.8},      {180, 528.3, 601.0},       {190, 361.7, 429.7},
    {200, 255.7, 316.2},      {210, 183.9, 239.6},       {220, 134.1, 185.3},
    {230, 99.49, 145.5},      {240, 74.88, 115.7},       {250, 57.09, 93.08},
    {260, 44.03, 75.55},      {270, 34.30, 61.82},       {280, 26.97, 50.95},
    {290, 21.39, 42.26},      {300, 17.08, 35.26},       {320, 10.99, 25.11},
    {340, 7.214, 18.19},      {360, 4.824, 13.37},       {380, 3.274, 9.955},
    {400, 2.249, 7.492},      {420, 1.558, 5.684},       {440, 1.091, 4.355},
    {460, 0.7701, 3.362},     {480, 0.5474, 2.612},      {500, 0.3916, 2.042},
    {520, 0.2819, 1.605},     {540, 0.2042, 1.267},      {560, 0.1488, 1.005},
    {580, 0.1092, 0.7997},    {600, 0.08070, 0.6390},    {620, 0.06012, 0.5123},
    {640, 0.04519, 0.4121},   {660, 0.03430, 0.3325},    {680, 0.02632, 0.2691},
    {700, 0.02043, 0.2185},   {720, 0.01607, 0.1779},    {740, 0.01281, 0.1452},
    {760, 0.01036, 0.1190},   {780, 0.008496, 0.09776},  {800, 0.007069, 0.08059},
    {840, 0.004680, 0.05741}, {880, 0.003200, 0.04210},  {920, 0.002210, 0.03130},
    {960, 0.001560, 0.02360}, {1000, 0.001150, 0.01810},
};

static const double equator_m = 6378137.0, flattening = 1 / 298.257223563;
static const double bulge_lag_rad = M_PI / 6;
/* The last layer is continued up to here, so that no orbit with drag worth the name meets a step.
 */
static const double top_km = 3000;

struct air atmosphere_at(const struct sky_view *sky, const double position_m[3])
{
    const double *axis = sky->to_itrf.matrix[2];
    double radius_m = vec3_norm(position_m), up[3], sun[3], east[3], noon[3];
    vec3_scale(1 / radius_m, position_m, up);
    double sine = vec3_dot(up, axis);
    /* Within 25 m of the height over the ellipsoid. */
    double height_km = (radius_m - equator_m * (1 - flattening * sine * sine)) / 1000;
    if (!(height_km < top_km))
        return (struct air){.scale_height_m = INFINITY};

    vec3_scale(1 / vec3_norm(sky->sun_m), sky->sun_m, sun);
    vec3_cross(axis, sun, east);
    vec3_cross(east, axis, noon);
    double along = vec3_dot(up, noon), across = vec3_dot(up, east);
    struct air air = {
        .to_apex =
            along * cos(bulge_lag_rad) + across * sin(bulge_lag_rad) + sine * vec3_dot(sun, axis),
        .to_east = (across * cos(bulge_lag_rad) - along * sin(bulge_lag_rad)) / vec3_norm(east)};

    const struct level *below = levels, *above = levels + 1;
    while (above < levels + ARRAY_LENGTH(levels) - 1 && above->height_km < height_km)
        below = above++;
    double layer_km = above->height_km - below->height_km;
    double part = fmax(0, height_km - below->height_km) / layer_km;
    double night_fall = log(below->night_g_km3 / above->night_g_km3);
    double day_fall = log(below->day_g_km3 / above->day_g_km3);
    /* The fourth power of the cosine of half the angle: the model has 2 for orbits near the equator
     * and 6 for polar ones. */
    double bulge = (1 + air.to_apex) * (1 + air.to_apex) / 4;
    double night = (1 - bulge) * below->night_g_km3 * exp(-part * night_fall);
    double day = bulge * below->day_g_km3 * exp(-part * day_fall);
    air.density_kg_m3 = 1e-12 * (night + day);
    air.scale_height_m = 1000 * layer_km * (night + day) / (night * night_fall + day * day_fall);
    return air;
}
