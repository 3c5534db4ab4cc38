#include "host/tools/import/draft.h"

#include <stdarg.h>

#include "core/settings/ini.h"

enum { LONGEST_COMMENT = 1024 };

struct writer {
    const struct draft *draft;
    FILE *stream;
    const struct notes *notes;
    bool early; /* the two-station years are in it */
    struct utc early_end;
};

/* A comment for the line that follows. */
PRINTF_LIKE(2, 3) static void confirm(const struct writer *writer, const char *format, ...)
{
    char text[LONGEST_COMMENT];
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    /* Cut short, it must not end within a letter. */
    for (size_t end = sizeof text - 1; length >= LONGEST_COMMENT && text[end - 1] & 0x80; end--)
        text[end - 1] = '\0';
    fprintf(writer->stream, "; CONFIRM %s\n", text);
    note(writer->notes, NOTE_WARNING, "confirm %s", text);
}

static bool put_text(const struct writer *writer, const char *before, const char *text,
                     const char *after, struct error *error)
{
    fputs(before, writer->stream);
    if (!ini_write_text(writer->stream, text, error))
        return false;
    fputs(after, writer->stream);
    return true;
}

static void write_preface(const struct writer *writer)
{
    const struct run_file *run = &writer->draft->run;
    fputs("; Made from a run file by geotdoa import. What is marked \"published\" is from\n"
          "; M. P. Kaliuzhnyi's dissertation (Mykolaiv Astronomical Observatory, 2017).\n",
          writer->stream);
    if (run->has_from || run->has_to) {
        char span[3 * UTC_TEXT_SIZE];
        snprintf(span, sizeof span, "%s%s%s%s", run->has_from ? " --from " : "",
                 run->has_from ? utc_format(run->span.from, 0).text : "",
                 run->has_to ? " --to " : "", run->has_to ? utc_format(run->span.to, 0).text : "");
        fprintf(writer->stream, "; For the run file's span, give geotdoa process%s\n", span);
        note(writer->notes, NOTE_INFO, "for the run file's span, give geotdoa process%s", span);
    }
    bool any_published = false;
    for (size_t i = 0; i < run->station_count; i++)
        any_published |= writer->draft->stations[i].site != NULL;
    if (any_published) {
        confirm(writer, "the positions: they are approximate, and the heights are only the towns'. "
                        "Orbits need each dish to a few metres");
        confirm(writer, "each delay_m: the published ones hold for the cables of 2013 to 2016");
    }
    confirm(writer, "each rate_ratio: the published one holds for that network's oscilloscopes");
}

static bool write_satellite(const struct writer *writer, struct error *error)
{
    const struct draft *draft = writer->draft;
    struct published_satellite satellite =
        published_satellite(draft->transponder, draft->run.span.to);
    FILE *stream = writer->stream;
    fputs("\n[satellite]\n", stream);
    confirm(writer, "the satellite: %s%sat %g degrees east, going by %s",
            satellite.name ? satellite.name : "", satellite.name ? " " : "",
            satellite.longitude_deg, draft->transponder ? "the transponder" : "the run's dates");
    if (satellite.name)
        fprintf(stream, "name = %s ; published\n", satellite.name);
    if (satellite.norad)
        fprintf(stream, "norad = %d ; published\n", satellite.norad);
    fprintf(stream, "longitude_deg = %g%s\n", satellite.longitude_deg,
            satellite.name ? " ; published" : "");
    for (size_t i = 0; draft->transponder && i < draft->transponders.count; i++) {
        const struct transponder *other = &draft->transponders.all[i];
        if (!name_suits_transponder(other->tag, draft->transponder))
            confirm(writer,
                    "the transponder: %s is taken, and %s (%s to %s) is left out. Import again "
                    "with --transponder for that one",
                    draft->transponder, other->tag, utc_format_day(other->first_day).text,
                    utc_format_day(other->last_day).text);
    }
    return !draft->transponder ||
           put_text(writer, "transponder = ", draft->transponder, "\n", error);
}

static bool write_correlator(const struct writer *writer, struct error *error)
{
    const struct run_file *run = &writer->draft->run;
    FILE *stream = writer->stream;
    fprintf(stream, "\n[correlator]\nsamples = %d\n", run->samples);
    if (writer->early) {
        /* The run file's window is for the side of the change on which its run ends. */
        bool ends_early = utc_compare(run->span.to, writer->early_end) < 0;
        confirm(writer, "the early years: until " PUBLISHED_EARLY_END " the PPS offsets were 0, so "
                        "the window is dated, and offset = auto places it");
        fprintf(stream,
                "window = %d, " PUBLISHED_EARLY_END " %d ; the %s is published\n"
                "offset = auto ; the run file has %d\n",
                ends_early ? run->window : PUBLISHED_EARLY_WINDOW,
                ends_early ? PUBLISHED_WINDOW : run->window, ends_early ? "second" : "first",
                run->offset);
    } else {
        fprintf(stream, "window = %d\noffset = %d\n", run->window, run->offset);
    }
    fprintf(stream, "interpolation = %d\n", run->interpolation);
    if (run->only >= 0 &&
        !put_text(writer, "baselines = ", writer->draft->stations[run->only].name, "\n", error))
        return false;
    if (writer->early || run->station_count == 2)
        fputs("\n[orbit]\n; Two stations give an orbit only over three days.\n"
              "min_stations = 2\narc_days = 3\n",
              stream);
    return true;
}

static void write_site(const struct writer *writer, const struct draft_station *station, int id)
{
    const struct published_site *site = station->site;
    if (!station->by_name)
        confirm(writer, "that station %d is %s: its folder's name does not say so", id, site->name);
    else if (site->id >= 0 && site->id != id)
        confirm(writer, "that station %d is %s, as its folder says: the published id is %d", id,
                site->name, site->id);
    if (site->doubt)
        confirm(writer, "%s: %s", site->name, site->doubt);
    fprintf(writer->stream,
            "latitude_deg = %s ; published\nlongitude_deg = %s ; published\n"
            "height_m = %s ; estimated\n",
            site->latitude_deg, site->longitude_deg, site->height_m);

    fprintf(writer->stream, "delay_m = %s ; published\n", site->delay_m);
}

static bool write_station(const struct writer *writer, size_t index, struct error *error)
{
    const struct draft_station *station = &writer->draft->stations[index];
    const struct run_station *given = &writer->draft->run.stations[index];
    if (!put_text(writer, "\n[station ", station->name, "]\n", error))
        return false;
    fprintf(writer->stream, "id = %d\n", given->id);
    if (station->site)
        write_site(writer, station, given->id);
    else
        confirm(writer,
                "station %s: nothing is published of it, so add its latitude_deg, longitude_deg, "
                "height_m and delay_m",
                station->name);
    fputs("rate_ratio = " PUBLISHED_RATE_RATIO " ; published\n", writer->stream);
    if (!station->found)
        confirm(writer,
                "the archive of %s: no folder below --root matches %s; if folders are named in "
                "Windows-1251, convmv -r -f cp1251 -t utf8 renames them",
                station->name, given->root);
    return put_text(writer, "archive = ", station->archive, "\n", error);
}

bool draft_write(const struct draft *draft, FILE *stream, const struct notes *notes,
                 struct error *error)
{
    const struct run_file *run = &draft->run;
    struct writer writer = {.draft = draft, .stream = stream, .notes = notes};
    utc_parse(PUBLISHED_EARLY_END, &writer.early_end, NULL);
    writer.early = run->has_from && utc_compare(run->span.from, writer.early_end) < 0;
    for (size_t i = 0; i < run->station_count; i++)
        writer.early |= draft->stations[i].site && draft->stations[i].site->id < 0;
    write_preface(&writer);
    bool done = write_satellite(&writer, error) && write_correlator(&writer, error);
    for (size_t i = 0; done && i < run->station_count; i++)
        done = write_station(&writer, i, error);
    return done;
}
