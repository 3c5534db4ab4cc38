/* The check's report, short however long the archive is, and its table of days. */
#include "host/tools/check/inventory.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAP_COLUMNS = 72, MOST_LINES = 12, MOST_SILENCES = 3, MOST_OF_A_KIND = 4, WIDEST_NAME = 24 };

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static const char *name_of(const struct survey *survey, size_t station)
{
    return station == WHOLE_NETWORK ? "all" : survey->job->network->stations[station].name;
}

static int letters_of(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static void put_name(const struct survey *survey, const char *name, FILE *out)
{
    int width = letters_of("station");
    for (size_t i = 0; i < survey->count; i++) {
        int letters = letters_of(name_of(survey, i));
        width = letters > width && letters <= WIDEST_NAME ? letters : width;
    }
    int padding = width - letters_of(name);
    fprintf(out, "  %s%*s  ", name, padding > 0 ? padding : 0, "");
}

static size_t shown_of(const struct survey *survey, size_t count, size_t most)
{
    return survey->options->long_lists || count < most ? count : most;
}

static void put_rest(size_t count, size_t shown, FILE *out)
{
    if (count > shown)
        fprintf(out, "  and %zu more, which --long lists\n", count - shown);
}

static void print_station(const struct survey *survey, size_t station, FILE *out)
{
    const struct holding *holding = &survey->holdings[station];
    put_name(survey, name_of(survey, station), out);
    if (holding->seconds == 0) {
        fputs("no frames\n", out);
        return;
    }
    uint64_t days = 0, repeated = 0, missing = 0;
    for (size_t day = 0; day < survey->day_count; day++) {
        days += holding->days[day].seconds > 0;
        repeated += holding->days[day].repeated;
    }
    for (size_t i = 0; i < survey->gap_count; i++)
        missing += survey->gaps[i].station == station ? (uint64_t)survey->gaps[i].seconds : 0;
    fprintf(out, "%s  %s %5" PRIu64 " %9" PRIu64 " %8" PRIu64 " %8" PRIu64 " %8.6g %7.0f\n",
            tick_text(holding->first).text, tick_text(holding->last).text, days, holding->seconds,
            missing, repeated, holding->setup.nominal_rate_hz / 1e6,
            round(holding->setup.start_s * 1e6) + 0.0);
}

static void print_stations(const struct survey *survey, FILE *out)
{
    fputs("\nStations, with their last rate and PPS offset\n", out);
    put_name(survey, "station", out);
    fprintf(out, "%-20s  %-20s %5s %9s %8s %8s %8s %7s\n", "first", "last", "days", "seconds",
            "missing", "repeated", "MHz", "PPS us");
    for (size_t i = 0; i < survey->count; i++)
        print_station(survey, i, out);
}

static int map_mark(uint64_t seconds, uint64_t of)
{
    if (of == 0)
        return ' ';
    if (seconds == 0)
        return '.';
    return seconds * 100 >= of * 99 ? '#' : '0' + (int)(seconds * 10 / of);
}

static void print_map(const struct survey *survey, FILE *out)
{
    int32_t first = survey->days[0], last = survey->days[survey->day_count - 1];
    int32_t step = (last - first) / MAP_COLUMNS + 1;
    fprintf(out,
            "\nCoverage from %s to %s, %" PRId32 " day%s a column; --days gives each day\n"
            "  (of the seconds that any station has: # 99%% or more, 0 to 9 tenths, . none)\n",
            utc_format_day(first).text, utc_format_day(last).text, step, plural((uint64_t)step));
    for (size_t i = 0; i < survey->count; i++) {
        put_name(survey, name_of(survey, i), out);
        size_t day = 0;
        for (int32_t from = first; from <= last; from += step) {
            uint64_t seconds = 0, of = 0;
            for (; day < survey->day_count && survey->days[day] < from + step; day++) {
                seconds += survey->holdings[i].days[day].seconds;
                of += survey->network.days[day].seconds;
            }
            fputc(map_mark(seconds, of), out);
        }
        fputc('\n', out);
    }
}

/* The stations' gaps come before the network's, and the longest first. */
static int compare_gaps(const void *left, const void *right)
{
    const struct gap *a = left, *b = right;
    int64_t keys[] = {(a->station == WHOLE_NETWORK) - (b->station == WHOLE_NETWORK),
                      (b->last - b->first) - (a->last - a->first), a->first - b->first,
                      (int64_t)a->station - (int64_t)b->station};
    size_t i = 0;
    while (i < 3 && keys[i] == 0)
        i++;
    return (keys[i] > 0) - (keys[i] < 0);
}

static void print_gap_list(const struct survey *survey, const char *title, const struct gap gaps[],
                           size_t count, size_t most, FILE *out)
{
    if (count > 0)
        fprintf(out, "\n%s, the longest first\n", title);
    size_t shown = shown_of(survey, count, most);
    for (const struct gap *gap = gaps; gap < gaps + shown; gap++) {
        double length_s = (double)(gap->last - gap->first + 1);
        put_name(survey, name_of(survey, gap->station), out);
        fprintf(out, "%s to %s  ", tick_text(gap->first).text, tick_text(gap->last).text);
        if (length_s >= UTC_DAY_S)
            fprintf(out, "%.1f days\n", length_s / UTC_DAY_S);
        else if (length_s >= HOUR_S)
            fprintf(out, "%.1f h\n", length_s / HOUR_S);
        else
            fprintf(out, "%.0f s\n", length_s);
    }
    put_rest(count, shown, out);
}

static void print_gaps(struct survey *survey, FILE *out)
{
    if (survey->gap_count == 0)
        return;
    qsort(survey->gaps, survey->gap_count, sizeof *survey->gaps, compare_gaps);
    size_t own = 0;
    while (own < survey->gap_count && survey->gaps[own].station != WHOLE_NETWORK)
        own++;
    print_gap_list(survey, "Gaps while other stations recorded", survey->gaps, own, MOST_LINES,
                   out);
    print_gap_list(survey, "Times when no station recorded", survey->gaps + own,
                   survey->gap_count - own, MOST_SILENCES, out);
}

static int compare_changes(const void *left, const void *right)
{
    const struct change *a = left, *b = right;
    int64_t later = a->tick != b->tick ? a->tick - b->tick : (int64_t)(a->station - b->station);
    return (later > 0) - (later < 0);
}

static void print_changes(struct survey *survey, FILE *out)
{
    if (survey->change_count == 0)
        return;
    qsort(survey->changes, survey->change_count, sizeof *survey->changes, compare_changes);
    fputs("\nChanges\n", out);
    size_t shown = shown_of(survey, survey->change_count, MOST_LINES);
    for (const struct change *change = survey->changes; change < survey->changes + shown;
         change++) {
        struct setup before = change->before, after = change->after;
        put_name(survey, name_of(survey, change->station), out);
        fputs(tick_text(change->tick).text, out);
        if (before.nominal_rate_hz != after.nominal_rate_hz)
            fprintf(out, "  rate %.10g to %.10g MHz", before.nominal_rate_hz / 1e6,
                    after.nominal_rate_hz / 1e6);
        if (before.count != after.count)
            fprintf(out, "  length %" PRIu32 " to %" PRIu32 " samples", before.count, after.count);
        after = (struct setup){before.nominal_rate_hz, after.start_s, before.count};
        if (setups_differ(&before, &after))
            fprintf(out, "  PPS offset %.0f to %.0f us", round(before.start_s * 1e6) + 0.0,
                    round(after.start_s * 1e6) + 0.0);
        fputc('\n', out);
    }
    put_rest(survey->change_count, shown, out);
}

static void print_transponders(const struct survey *survey, FILE *out)
{
    for (size_t i = 0; i < survey->count; i++) {
        const char *tag = survey->holdings[i].tag;
        size_t earlier = 0, count = 0;
        for (size_t k = 0; k < survey->count; k++) {
            bool same = strcmp(survey->holdings[k].tag, tag) == 0;
            earlier += same && k < i;
            count += same;
        }
        if (!*tag || earlier > 0)
            continue;
        fputs("Transponder ", out);
        check_put_text(tag, out);
        fprintf(out, " at %zu station%s\n", count, plural(count));
    }
}

static void print_group(const struct survey *survey, const struct left_group *group, FILE *out)
{
    put_name(survey, name_of(survey, group->station), out);
    if (group->count > 1)
        fprintf(out, "%" PRIu64 " times", group->count);
    if (group->count > 1 && group->first_day <= group->last_day)
        fprintf(out, ", %s to %s", utc_format_day(group->first_day).text,
                utc_format_day(group->last_day).text);
    fputs(group->count > 1 ? ": " : "", out);
    check_put_text(group->reason, out);
    fprintf(out, "\n      %s", group->count > 1 ? "such as " : "");
    check_put_text(group->place, out);
    fputc('\n', out);
}

static void print_left_out(const struct survey *survey, bool damaged, FILE *out)
{
    const struct left_out *list = &survey->left_out;
    size_t groups = 0, printed = 0;
    uint64_t items = 0;
    for (size_t i = 0; i < list->count; i++) {
        groups += list->groups[i].damaged == damaged;
        items += list->groups[i].damaged == damaged ? list->groups[i].count : 0;
    }
    if (groups > 0)
        fprintf(out, "\n%s: %" PRIu64 "\n",
                damaged ? "Damaged files and frames" : "Sound, but repeated or not wanted", items);
    size_t shown = shown_of(survey, groups, MOST_LINES);
    for (size_t i = 0; printed < shown; i++) {
        if (list->groups[i].damaged == damaged) {
            print_group(survey, &list->groups[i], out);
            printed++;
        }
    }
    put_rest(groups, shown, out);
}

void survey_print(struct survey *survey, FILE *out)
{
    uint64_t seconds = 0;
    for (size_t i = 0; i < survey->count; i++)
        seconds += survey->holdings[i].seconds;
    fprintf(out, "%zu station%s, %zu day%s, %" PRIu64 " frames; %" PRIu64 " second%s shared\n",
            survey->count, plural(survey->count), survey->day_count, plural(survey->day_count),
            seconds, survey->shared_seconds, plural(survey->shared_seconds));
    print_transponders(survey, out);
    if (survey->frames_read < seconds)
        fprintf(out,
                "Only a sample of %" PRIu64 " frames was read, so damage within the others, or a "
                "brief change,\nmay be missed; --all reads every frame\n",
                survey->frames_read);
    else
        fputs("Every frame was read\n", out);
    fprintf(out, "The signal was tried at %zu time%s\n", survey->trial_count,
            plural(survey->trial_count));
    print_stations(survey, out);
    if (survey->day_count > 1)
        print_map(survey, out);
    print_gaps(survey, out);
    print_changes(survey, out);
    print_left_out(survey, true, out);
    print_left_out(survey, false, out);
    fputc('\n', out);
    check_findings_print(&survey->findings, survey->job->network,
                         shown_of(survey, LIMIT_STATIONS, MOST_OF_A_KIND), out);
    if (check_findings_count(&survey->findings, 0, FIRST_DOUBT) == 0 && survey->shared_seconds > 0)
        fputs("No setting was found to be wrong.\n", out);
}

void survey_print_days(const struct survey *survey, FILE *out)
{
    fputs("date,station,seconds,missing,repeated\n", out);
    for (size_t day = 0; day < survey->day_count; day++) {
        for (size_t i = 0; i < survey->count; i++) {
            const struct day_count *count = &survey->holdings[i].days[day];
            fprintf(out, "%s,%s,%" PRIu32 ",%" PRIu32 ",%" PRIu32 "\n",
                    utc_format_day(survey->days[day]).text, survey->job->network->stations[i].cell,
                    count->seconds, survey->network.days[day].seconds - count->seconds,
                    count->repeated);
        }
    }
}
