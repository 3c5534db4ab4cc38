#include "od/fixes/fix_doubt.h"

#include <stdio.h>

#include "core/geo/vec3.h"
#include "od/estimate/fit_result.h"

static const double least_run_s = 900, most_rejected = 0.2, most_sigma_m = 10e3, most_rms_m = 2000;
/* Several times what the missing forces leave of free flight in a day. */
static const double most_lasting_high_m = 50, most_lasting_low_m = 300,
                    most_lasting_coarse_m = 1000;

/* The innermost of a long run of wild fixes at an end of the arc, or NULL. */
static const struct fix *parting(struct fixes fixes)
{
    size_t first = 0, last = fixes.count - 1;
    while (first < last && !fixes.all[first].used)
        first++;
    while (last > first && !fixes.all[last].used)
        last--;
    struct fixes head = {fixes.all, first}, tail = {fixes.all + last + 1, fixes.count - last - 1};
    if (tail.count >= FIX_LEAST_RUN && fixes_length_s(tail) >= least_run_s)
        return tail.all;
    return head.count >= FIX_LEAST_RUN && fixes_length_s(head) >= least_run_s ? &head.all[first - 1]
                                                                              : NULL;
}

double fix_doubt_most_lasting_m(const struct forces *forces)
{
    return !forces->in_air                ? most_lasting_high_m
           : forces->gravity->degree < 20 ? most_lasting_coarse_m
                                          : most_lasting_low_m;
}

void fix_doubt(const struct earth *earth, struct fixes fixes, struct fix_fit *fit)
{
    const struct forces *forces = &fit->orbit.forces;
    double rejected = 1 - (double)fit->scatter.used / (double)fixes.count, sigmas_m[3];
    double rms_m = sqrt(3) * fit->scatter.position_m;
    double days = fmax(1, fixes_length_s(fixes) / UTC_DAY_S);
    double most_lasting_m = fix_doubt_most_lasting_m(forces);
    size_t diagonal = orbit_parameter_count(&fit->orbit) + 1;
    double drag_sigma = sqrt(fit->covariance[(6 + FORCE_DRAG) * diagonal]);
    const struct fix *parted = parting(fixes);
    orbit_sigmas_rtn(&fit->orbit, fit->covariance, orbit_parameter_count(&fit->orbit), sigmas_m);
    char *text = fit->doubt;
    size_t size = sizeof fit->doubt;
    if (parted)
        snprintf(text, size, "the fixes leave the orbit for good at %s, as at a burn",
                 utc_format(earth_utc(earth, parted->time), 0).text);
    else if (rejected > most_rejected)
        snprintf(text, size, "%.0f%% of the fixes are wild", 100 * rejected);
    else if (sqrt(3) * fit->scatter.lasting_m > days * most_lasting_m || rms_m > days * most_rms_m)
        snprintf(text, size, "it misses the fixes by %.0f m rms, as after a burn", rms_m);
    else if (forces->in_air && forces->parameter[FORCE_DRAG] < -5 * drag_sigma)
        snprintf(text, size, "the orbit rises against the drag, as under thrust");
    else if (!forces->in_air && fit_result_is_impossible(
                                    &fit->orbit, fit->covariance[(6 + FORCE_PRESSURE) * diagonal]))
        snprintf(text, size, "the solar pressure is negative, as after a small burn");
    else if (!(vec3_norm(sigmas_m) <= most_sigma_m))
        snprintf(text, size, "the fixes give the position only to %.0f km",
                 vec3_norm(sigmas_m) / 1000);
}
