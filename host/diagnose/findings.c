#include "host/diagnose/findings.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>

#include "core/text/text.h"

enum { LONGEST_TEXT = 2048 };

void check_findings_add(struct check_findings *findings, enum finding_kind kind, size_t station,
                        int64_t tick, const char *format, ...)
{
    struct check_finding *finding = &findings->all[kind][station];
    if (!finding->text) {
        char text[LONGEST_TEXT];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        struct error ignored;
        *finding = (struct check_finding){text_copy(text, &ignored), tick, tick, 1, 0};
        findings->out_of_memory |= !finding->text;
    }
    finding->times++;
    finding->days += tick / UTC_DAY_S > finding->last / UTC_DAY_S;
    finding->last = tick > finding->last ? tick : finding->last;
}

size_t check_findings_count(const struct check_findings *findings, enum finding_kind first,
                            enum finding_kind end)
{
    size_t count = 0;
    for (enum finding_kind kind = first; kind < end; kind++)
        for (size_t i = 0; i <= WHOLE_NETWORK; i++)
            count += findings->all[kind][i].text != NULL;
    return count;
}

void check_put_text(const char *text, FILE *out)
{
    char cut[LONGEST_TEXT], printable[LONGEST_TEXT * TEXT_ESCAPE_SIZE];
    snprintf(cut, sizeof cut, "%s", text);
    fwrite(printable, 1, (size_t)(text_put_printable(printable, cut) - printable), out);
}

static void print_one(const struct check_finding *finding, const char *level, const char *name,
                      FILE *out)
{
    fprintf(out, "%s: %s", level, name);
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
    check_put_text(finding->text, out);
    fputc('\n', out);
}

void check_findings_print(const struct check_findings *findings, const struct network *network,
                          size_t most, FILE *out)
{
    for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++) {
        const char *level = kind < FIRST_DOUBT ? "fault" : "doubt";
        const struct check_finding *all = findings->all[kind];
        if (all[WHOLE_NETWORK].text)
            print_one(&all[WHOLE_NETWORK], level, "the network", out);
        size_t count = 0;
        for (size_t i = 0; i < network->station_count; i++) {
            if (!all[i].text)
                continue;
            if (count < most)
                print_one(&all[i], level, network->stations[i].name, out);
            else
                fprintf(out, "%s%s", count == most ? "  and likewise " : ", ",
                        network->stations[i].name);
            count++;
        }
        if (count > most)
            fputc('\n', out);
    }
}

void check_findings_release(struct check_findings *findings)
{
    for (enum finding_kind kind = 0; kind < FINDING_KINDS; kind++)
        for (size_t i = 0; i <= WHOLE_NETWORK; i++)
            free(findings->all[kind][i].text);
}
