/* The check's report, short however long the archive is, and its table of days. */
#include "host/tools/check/inventory.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAP_COLUMNS = 72, MOST_LINES = 12, MOST_SILENCES = 3, MOST_OF_A_KIND = 4, WIDEST_NAME = 24 };
enum { ROW_BYTES = 60, MOST_DAY_GB = 10 }; /* of tdoa/; a row without its two names */

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

static struct utc_text tick_text(int64_t tick)
{
    return utc_format(utc_of_tick(tick), 0);
}

static const char *name_of(const struct inventory *inventory, size_t station)
{
    return station == WHOLE_NETWORK ? "all" : inventory->job->network->stations[station].name;
}

static int letters_of(const char *text)
{
    int count = 0;
    for (; *text; text++)
        count += (*text & 0xc0) != 0x80;
    return count;
}

static void put_name(const struct inventory *inventory, const char *name, FILE *out)
{
    int width = letters_of("station");
    for (size_t i = 0; i < inventory->count; i++) {
        int letters = letters_of(name_of(inventory, i));
        width = letters > width && letters <= WIDEST_NAME ? letters : width;
    }
    int padding = width - letters_of(name);
    fprintf(out, "  %s%*s  ", name, padding > 0 ? padding : 0, "");
}

static size_t shown_of(const struct inventory *inventory, size_t count, size_t most)
{
    return inventory->options->long_lists || count < most ? count : most;
}

static void put_rest(size_t count, size_t shown, FILE *out)
{
    if (count > shown)
        fprintf(out, "  and %zu more, which --long lists\n", count - shown);
}

static void print_station(const struct inventory *inventory, size_t station, FILE *out)
{
    const struct holding *holding = &inventory->holdings[station];
    put_name(inventory, name_of(inventory, station), out);
    if (holding->seconds == 0) {
        fputs("no frames\n", out);
        return;
    }
    uint64_t days = 0, repeated = 0, missing = 0;
    for (size_t day = 0; day < inventory->days.count; day++) {
        days += holding->days[day].seconds > 0;
        repeated += holding->days[day].repeated;
    }
    for (size_t i = 0; i < inventory->gap_count; i++)
        missing += inventory->gaps[i].station == station ? (uint64_t)inventory->gaps[i].seconds : 0;
    fprintf(out, "%s  %s %5" PRIu64 " %9" PRIu64 " %8" PRIu64 " %8" PRIu64 " %8.6g %7.0f\n",
            tick_text(holding->first).text, tick_text(holding->last).text, days, holding->seconds,
            missing, repeated, holding->setup.nominal_rate_hz / 1e6,
            round(holding->setup.start_s * 1e6) + 0.0);
}

static void print_stations(const struct inventory *inventory, FILE *out)
{
    fputs("\nStations, with their last rate and PPS offset\n", out);
    put_name(inventory, "station", out);
    fprintf(out, "%-20s  %-20s %5s %9s %8s %8s %8s %7s\n", "first", "last", "days", "seconds",
            "missing", "repeated", "MHz", "PPS us");
    for (size_t i = 0; i < inventory->count; i++)
        print_station(inventory, i, out);
}

static int map_mark(uint64_t seconds, uint64_t of)
{
    if (of == 0)
        return ' ';
    if (seconds == 0)
        return '.';
    return seconds * 100 >= of * 99 ? '#' : '0' + (int)(seconds * 10 / of);
}

static void print_map(const struct inventory *inventory, FILE *out)
{
    int32_t first = inventory->days.days[0], last = inventory->days.days[inventory->days.count - 1];
    int32_t step = (last - first) / MAP_COLUMNS + 1;
    fprintf(out,
            "\nCoverage from %s to %s, %" PRId32 " day%s a column; --days gives each day\n"
            "  (of the seconds that any station has: # 99%% or more, 0 to 9 tenths, . none)\n",
            utc_format_day(first).text, utc_format_day(last).text, step, plural((uint64_t)step));
    for (size_t i = 0; i < inventory->count; i++) {
        put_name(inventory, name_of(inventory, i), out);
        size_t day = 0;
        for (int32_t from = first; from <= last; from += step) {
            uint64_t seconds = 0, of = 0;
            for (; day < inventory->days.count && inventory->days.days[day] < from + step; day++) {
                seconds += inventory->holdings[i].days[day].seconds;
                of += inventory->network.days[day].seconds;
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

static void print_gap_list(const struct inventory *inventory, const char *title,
                           const struct gap gaps[], size_t count, size_t most, FILE *out)
{
    if (count > 0)
        fprintf(out, "\n%s, the longest first\n", title);
    size_t shown = shown_of(inventory, count, most);
    for (const struct gap *gap = gaps; gap < gaps + shown; gap++) {
        double length_s = (double)(gap->last - gap->first + 1);
        put_name(inventory, name_of(inventory, gap->station), out);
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

static void print_gaps(struct inventory *inventory, FILE *out)
{
    if (inventory->gap_count == 0)
        return;
    qsort(inventory->gaps, inventory->gap_count, sizeof *inventory->gaps, compare_gaps);
    size_t own = 0;
    while (own < inventory->gap_count && inventory->gaps[own].station != WHOLE_NETWORK)
        own++;
    print_gap_list(inventory, "Gaps while other stations recorded", inventory->gaps, own,
                   MOST_LINES, out);
    print_gap_list(inventory, "Times when no station recorded", inventory->gaps + own,
                   inventory->gap_count - own, MOST_SILENCES, out);
}

static int compare_changes(const void *left, const void *right)
{
    const struct change *a = left, *b = right;
    int64_t later = a->tick != b->tick ? a->tick - b->tick : (int64_t)(a->station - b->station);
    return (later > 0) - (later < 0);
}

static void print_changes(struct inventory *inventory, FILE *out)
{
    if (inventory->change_count == 0)
        return;
    qsort(inventory->changes, inventory->change_count, sizeof *inventory->changes, compare_changes);
    fputs("\nChanges\n", out);
    size_t shown = shown_of(inventory, inventory->change_count, MOST_LINES);
    for (const struct change *change = inventory->changes; change < inventory->changes + shown;
         change++) {
        struct setup before = change->before, after = change->after;
        put_name(inventory, name_of(inventory, change->station), out);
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
    put_rest(inventory->change_count, shown, out);
}

static void print_transponders(const struct inventory *inventory, FILE *out)
{
    for (size_t i = 0; i < inventory->count; i++) {
        const char *tag = inventory->holdings[i].tag;
        size_t earlier = 0, count = 0;
        for (size_t k = 0; k < inventory->count; k++) {
            bool same = strcmp(inventory->holdings[k].tag, tag) == 0;
            earlier += same && k < i;
            count += same;
        }
        if (!*tag || earlier > 0)
            continue;
        fputs("Transponder ", out);
        findings_put_text(tag, out);
        fprintf(out, " at %zu station%s\n", count, plural(count));
    }
}

static void print_group(const struct inventory *inventory, const struct left_group *group,
                        FILE *out)
{
    put_name(inventory, name_of(inventory, group->station), out);
    if (group->count > 1)
        fprintf(out, "%" PRIu64 " times", group->count);
    if (group->count > 1 && group->first_day <= group->last_day)
        fprintf(out, ", %s to %s", utc_format_day(group->first_day).text,
                utc_format_day(group->last_day).text);
    fputs(group->count > 1 ? ": " : "", out);
    findings_put_text(group->reason, out);
    fprintf(out, "\n      %s", group->count > 1 ? "such as " : "");
    findings_put_text(group->place, out);
    fputc('\n', out);
}

static void print_left_out(const struct inventory *inventory, bool damaged, FILE *out)
{
    const struct left_out *list = &inventory->left_out;
    size_t groups = 0, printed = 0;
    uint64_t items = 0;
    for (size_t i = 0; i < list->count; i++) {
        groups += list->groups[i].damaged == damaged;
        items += list->groups[i].damaged == damaged ? list->groups[i].count : 0;
    }
    if (groups > 0)
        fprintf(out, "\n%s: %" PRIu64 "\n",
                damaged ? "Damaged files and frames" : "Sound, but repeated or not wanted", items);
    size_t shown = shown_of(inventory, groups, MOST_LINES);
    for (size_t i = 0; printed < shown; i++) {
        if (list->groups[i].damaged == damaged) {
            print_group(inventory, &list->groups[i], out);
            printed++;
        }
    }
    put_rest(groups, shown, out);
}

static void print_finding(const struct finding *finding, const char *name, FILE *out)
{
    fprintf(out, "%s: %s", finding->topic, name);
    if (finding->first != UNDATED)
        fprintf(out, ", %s %s", finding->last > finding->first ? "seen from" : "at",
                tick_text(finding->first).text);
    if (finding->last > finding->first)
        fprintf(out, " to %s", tick_text(finding->last).text);
    if (finding->days > 1)
        fprintf(out, ", on %" PRIu32 " days", finding->days);
    else if (finding->last > finding->first)
        fprintf(out, ", %" PRIu32 " times", finding->times);
    fputs(": ", out);
    findings_put_text(finding->text, out);
    fputc('\n', out);
}

/* Beyond the first few, only the stations are named. */
static void print_kind(const struct inventory *inventory, enum finding_kind kind, FILE *out)
{
    const struct finding *finding = findings_find(&inventory->findings, kind, WHOLE_NETWORK);
    if (finding)
        print_finding(finding, "the network", out);
    size_t count = 0, most = shown_of(inventory, LIMIT_STATIONS, MOST_OF_A_KIND);
    for (size_t i = 0; i < inventory->count; i++) {
        finding = findings_find(&inventory->findings, kind, i);
        if (finding && count++ < most)
            print_finding(finding, name_of(inventory, i), out);
        else if (finding)
            fprintf(out, "%s%s", count == most + 1 ? "  and likewise " : ", ",
                    name_of(inventory, i));
    }
    if (count > most)
        fputc('\n', out);
}

static void print_cheaper_search(const struct network *network, FILE *out)
{
    double count = (double)network->station_count, row_bytes = ROW_BYTES;
    for (size_t i = 0; i < network->station_count; i++)
        row_bytes += 2 * (double)strlen(network->stations[i].cell) / count;
    double beam_gb = (count - 1) * row_bytes * UTC_DAY_S / 1e9, all_gb = beam_gb * count / 2;
    if (network->correlator.search != SEARCH_BEAM && network->correlator.baselines_of < 0 &&
        all_gb > MOST_DAY_GB)
        fprintf(out,
                "note: a whole day of all %.0f baselines is about %.0f GB of rows; with "
                "correlator.search = beam it is %.1f GB, and far quicker\n",
                count * (count - 1) / 2, all_gb, beam_gb);
}

void inventory_print(struct inventory *inventory, FILE *out)
{
    uint64_t seconds = 0;
    for (size_t i = 0; i < inventory->count; i++)
        seconds += inventory->holdings[i].seconds;
    fprintf(out, "%zu station%s, %zu day%s, %" PRIu64 " frames; %" PRIu64 " second%s shared\n",
            inventory->count, plural(inventory->count), inventory->days.count,
            plural(inventory->days.count), seconds, inventory->shared_seconds,
            plural(inventory->shared_seconds));
    print_transponders(inventory, out);
    if (inventory->frames_read < seconds)
        fprintf(out,
                "Only a sample of %" PRIu64 " frames was read, so damage within the others, or a "
                "brief change,\nmay be missed; --all reads every frame\n",
                inventory->frames_read);
    else
        fputs("Every frame was read\n", out);
    fprintf(out, "The signal was tried at %zu time%s\n", inventory->test_count,
            plural(inventory->test_count));
    print_stations(inventory, out);
    if (inventory->days.count > 1)
        print_map(inventory, out);
    print_gaps(inventory, out);
    print_changes(inventory, out);
    print_left_out(inventory, true, out);
    print_left_out(inventory, false, out);
    fputc('\n', out);
    for (enum finding_kind kind = FIRST_FAULT; kind < FINDING_KINDS; kind++)
        print_kind(inventory, kind, out);
    print_cheaper_search(inventory->job->network, out);
    if (findings_count(&inventory->findings, FIRST_FAULT, LAST_FAULT) == 0 &&
        inventory->shared_seconds > 0)
        fputs("No setting was found to be wrong.\n", out);
}

void inventory_print_days(const struct inventory *inventory, FILE *out)
{
    fputs("date,station,seconds,missing,repeated\n", out);
    for (size_t day = 0; day < inventory->days.count; day++) {
        for (size_t i = 0; i < inventory->count; i++) {
            const struct day_count *count = &inventory->holdings[i].days[day];
            fprintf(out, "%s,%s,%" PRIu32 ",%" PRIu32 ",%" PRIu32 "\n",
                    utc_format_day(inventory->days.days[day]).text,
                    inventory->job->network->stations[i].cell, count->seconds,
                    inventory->network.days[day].seconds - count->seconds, count->repeated);
        }
    }
}
