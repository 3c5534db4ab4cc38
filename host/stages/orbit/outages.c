#include "host/stages/orbit/outages.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "host/stages/orbit/summaries.h"
#include "od/history/window_search.h"

/* The window has so many days up to the outage, and so many up to the station's return. */
enum { SIDE_DAYS = 3, WINDOW_DAYS = 2 * SIDE_DAYS };

/* An offset that changes less is not worth a window. */
static const double least_change_ns = 8, least_change_sigmas = 0.5;

static bool keep_found(const struct window *window, struct tai time, struct step_list *steps,
                       struct error *error)
{
    for (size_t i = 0; i < window->solution.step_count; i++) {
        const struct window_step *step = &window->solution.steps[i];
        double variance_ns2;
        if (!step->found || tai_difference_s(step->own.time, time) != 0)
            continue;
        if (!window_covariance(window, &step->size, 1, &variance_ns2, error) ||
            !ARRAY_RESERVE(steps->all, steps->capacity, steps->count + 1, error))
            return false;
        struct history_step *place = steps->all + steps->count++;
        for (; place > steps->all && tai_difference_s(place[-1].time, time) > 0; place--)
            *place = place[-1];
        *place = (struct history_step){time, step->own.station, step->size.value,
                                       sqrt(window_scatter(window) * variance_ns2), false};
    }
    return true;
}

/* A window that cannot be solved leaves the step to those of the midnights. */
static bool measure(const struct outages *outages, int32_t last, int32_t day,
                    struct step_list *steps, struct error *error)
{
    struct summary *rooms = array_create(WINDOW_DAYS, sizeof *rooms, error);
    struct window_input input = {outages->setup->earth, outages->options, .steps = steps->all,
                                 steps->count};
    bool ok = rooms != NULL;
    for (int32_t other = last + 1 - SIDE_DAYS; ok && other <= day; other++) {
        if ((other > last && other <= day - SIDE_DAYS) || !day_set_holds(outages->held, other))
            continue;
        struct summary *room = &rooms[input.day_count];
        input.days[input.day_count++] = room;
        ok = summaries_load(outages->setup, other, true, room, error) &&
             (room->points.bin_count > 0 || FAIL(error, "a summary has changed"));
    }
    struct window *window = ok ? window_create(&input, error) : NULL;
    ok = window && window_search(window, error)
             ? keep_found(window, input.days[input.day_count - 1]->from, steps, error)
             : !error->of_system;
    window_destroy(&window);
    for (size_t i = 0; i < input.day_count; i++)
        summary_release(&rooms[i]);
    free(rooms);
    return ok;
}

bool outages_pass(struct outages *outages, int32_t day, const struct summary *summary,
                  struct step_list *steps, struct error *error)
{
    const double least_ns =
        fmax(least_change_ns, least_change_sigmas * outages->options->errors.bias_sigma_ns);
    int32_t measured = day;
    for (size_t s = 0; s < summary->points.station_count; s++) {
        const double offset_ns = summary->offsets_ns[s];
        const int32_t last = outages->last[s].day;
        if (isnan(offset_ns))
            continue;
        if (outages->options->search && outages->last[s].heard && last < day - 1 &&
            last != measured && fabs(offset_ns - outages->last[s].offset_ns) > least_ns) {
            if (!measure(outages, last, day, steps, error))
                return false;
            measured = last;
        }
        outages->last[s].heard = true;
        outages->last[s].day = day;
        outages->last[s].offset_ns = offset_ns;
    }
    return true;
}
