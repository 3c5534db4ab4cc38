#include "host/stages/orbit/day_elements.h"

/* The middle of each hour to fit, and of each ten minutes to judge by. */
enum { FITTED_SAMPLES = 24, JUDGED_SAMPLES = 144 };

static const double far_m = 3000;

static struct state_samples sample_day(const struct earth *earth, int32_t day,
                                       const struct trajectory *trajectory,
                                       struct timed_state states[], size_t count)
{
    for (size_t i = 0; i < count; i++) {
        states[i].time =
            earth_tai(earth, (struct utc){day, ((double)i + 0.5) * UTC_DAY_S / (double)count});
        trajectory_state(trajectory, states[i].time, states[i].state);
    }
    return (struct state_samples){states, count};
}

struct day_elements day_elements_start(const struct satellite_settings *satellite)
{
    struct day_elements elements = {
        .set.identity.number = satellite->norad, .fitted_to = "orbit", .tdoa_rms_ns = NAN};
    if (satellite->object_id)
        snprintf(elements.set.identity.designator, sizeof elements.set.identity.designator, "%s",
                 satellite->object_id);
    return elements;
}

bool day_elements_finish(struct day_elements *elements, const struct earth *earth,
                         struct state_samples numerical, const struct notes *notes,
                         struct error *error)
{
    if (!sgp4_misfit(earth, numerical, &elements->set.elements, &elements->misfit, error) ||
        !tle_format(&elements->set, &elements->tle, error))
        return false;
    if (isnan(elements->misfit.rms_m))
        return FAIL(error, "SGP4 does not hold the orbit for the whole day");
    if (elements->misfit.rms_m > far_m)
        note(notes, NOTE_WARNING,
             "%s: the TLE lies %.1f km rms, and up to %.1f km, from the numerical orbit",
             utc_format_day(elements->set.elements.epoch.day).text, elements->misfit.rms_m / 1000,
             elements->misfit.largest_m / 1000);
    return true;
}

bool day_elements_fit(const struct orbit_setup *setup, const struct selection *selection,
                      const struct trajectory *trajectory, struct day_elements *elements,
                      struct error *error)
{
    const struct original_arc *tdoa = &selection->baselines;
    int32_t day = selection->day->day;
    const struct earth *earth = setup->earth;
    *elements = day_elements_start(&setup->network->satellite);
    struct sgp4_elements *found = &elements->set.elements;
    struct timed_state states[JUDGED_SAMPLES];
    if (!sgp4_fit_states(earth, sample_day(earth, day, trajectory, states, FITTED_SAMPLES),
                         (struct utc){day, UTC_DAY_S / 2.0}, false, found, error))
        return false;
    if (tdoa->count > 0 && !sgp4_fit_tdoa(earth, tdoa, found, &elements->tdoa_rms_ns, error)) {
        if (error->of_system)
            return false;
        note(setup->notes, NOTE_WARNING,
             "%s: SGP4 does not fit the TDOA (%s), so the TLE is fitted to the numerical orbit",
             utc_format_day(day).text, error->text);
    }
    if (!isnan(elements->tdoa_rms_ns))
        elements->fitted_to = "tdoa";
    return day_elements_finish(elements, earth,
                               sample_day(earth, day, trajectory, states, JUDGED_SAMPLES),
                               setup->notes, error);
}
