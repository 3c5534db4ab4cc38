#include "host/report/page/page.h"

#include <assert.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/array.h"
#include "core/file/whole_file.h"
#include "core/text/text_reader.h"
#include "host/report/page/markup.h"
#include "host/report/page/words.h"

/* From host/report/web/, by cmake/embed.cmake. */
extern const char web_look_css[], web_page_css[], web_dom_js[], web_scale_js[], web_plot_js[],
    web_heat_js[], web_save_js[], web_figure_js[], web_page_js[];

/* What consecutive calls add to. */
enum group { GROUP_NONE, GROUP_FINDINGS, GROUP_FACTS, GROUP_TABLE, GROUP_PLOTS };

struct page {
    struct whole_file *file;
    FILE *out;
    bool out_of_memory;
    bool in_section, in_menu, in_option;
    enum group group;
    size_t columns, text_columns, cells; /* of the open table */
};

static const char *const tones[] = {"idle", "good", "warn", "bad"};

PRINTF_LIKE(2, 0) static void put_formatted(struct page *page, const char *format, va_list list)
{
    char *text = NULL;
    if (vasprintf(&text, format, list) < 0) {
        page->out_of_memory = true;
        return;
    }
    markup_put_html(text, page->out);
    free(text);
}

/* Within a function whose last named parameter is `format`. */
#define PUT_ARGUMENTS(page, format)                                                                \
    do {                                                                                           \
        va_list list;                                                                              \
        va_start(list, format);                                                                    \
        put_formatted(page, format, list);                                                         \
        va_end(list);                                                                              \
    } while (0)

static void put_between(struct page *page, const char *before, const char *text, const char *after)
{
    if (!text)
        return;
    fputs(before, page->out);
    markup_put_html(text, page->out);
    fputs(after, page->out);
}

static void enter(struct page *page, enum group group)
{
    static const struct {
        const char *start, *end;
    } tags[] = {
        [GROUP_NONE] = {"", ""},
        [GROUP_FINDINGS] = {"<ul class=\"findings\">\n", "</ul>\n"},
        [GROUP_FACTS] = {"<dl class=\"figures\">\n", "</dl>\n"},
        [GROUP_TABLE] = {"<div class=\"sheet\"><table>\n", "</tbody></table></div>\n"},
        [GROUP_PLOTS] = {"<div class=\"plots\">\n", "</div>\n"},
    };
    if (group == page->group)
        return;
    fputs(tags[page->group].end, page->out);
    fputs(tags[group].start, page->out);
    page->group = group;
}

static void end_section(struct page *page)
{
    page_menu_end(page);
    if (page->in_section)
        fputs("</section>\n", page->out);
    page->in_section = false;
}

struct page *page_create(const char *path, const char *title, const char *subtitle,
                         struct error *error)
{
    struct page *page = array_create(1, sizeof *page, error);
    if (page)
        page->file = whole_file_create(path, error);
    if (!page || !page->file) {
        page_destroy(&page);
        return NULL;
    }
    page->out = whole_file_stream(page->file);
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
          "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
          "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:\">\n"
          "<link rel=\"icon\" href=\"data:,\">\n",
          page->out);
    put_between(page, "<title>", title, "</title>\n");
    fprintf(page->out, "<style>\n%s%s</style>\n</head>\n<body>\n", web_look_css, web_page_css);
    put_between(page, "<header><h1>", title, "</h1>");
    put_between(page, "<p class=\"muted\">", subtitle, "</p>");
    fputs("</header>\n<noscript><p class=\"verdict warn\">The plots need JavaScript.</p>"
          "</noscript>\n<main>\n",
          page->out);
    return page;
}

bool page_commit(struct page *page, struct error *error)
{
    static const char *const scripts[] = {web_dom_js,  web_scale_js,  web_plot_js, web_heat_js,
                                          web_save_js, web_figure_js, web_page_js};
    end_section(page);
    fputs("</main>\n<footer class=\"muted\">Made by geotdoa. Point at a plot or tap it for its "
          "values, or use the arrow keys. Drag across it to zoom. Point at a name in a legend to "
          "see it alone.</footer>\n",
          page->out);
    for (size_t i = 0; i < ARRAY_LENGTH(scripts); i++)
        fprintf(page->out, "<script>\n%s</script>\n", scripts[i]);
    fputs("</body>\n</html>\n", page->out);
    return page->out_of_memory ? FAIL_MEMORY(error) : whole_file_commit(page->file, error);
}

void page_destroy(struct page **page)
{
    if (!*page)
        return;
    whole_file_destroy(&(*page)->file);
    free(*page);
    *page = NULL;
}

void page_verdict(struct page *page, enum page_tone tone, const char *format, ...)
{
    enter(page, GROUP_NONE);
    fprintf(page->out, "<p class=\"verdict %s\">", tones[tone]);
    PUT_ARGUMENTS(page, format);
    fputs("</p>\n", page->out);
}

struct page_banner page_read_verdict(const char *path)
{
    struct page_banner banner = {0};
    struct error ignored;
    struct text_reader *reader = text_reader_open(path, &ignored);
    struct text_line line;
    char tone[8] = "";
    while (reader && !*tone && text_reader_next(reader, &line, &ignored) == READ_OK)
        (void)sscanf(line.text, "<p class=\"verdict %7[a-z]\">%2559[^<]", tone, banner.words);
    text_reader_close(&reader);
    markup_take_html(banner.words);
    for (size_t i = 0; i < ARRAY_LENGTH(tones); i++)
        if (strcmp(tone, tones[i]) == 0)
            banner.tone = (enum page_tone)i;
    return banner;
}

void page_section(struct page *page, const char *heading)
{
    end_section(page);
    put_between(page, "<section class=\"card\">\n<h2>", heading, "</h2>\n");
    page->in_section = true;
}

void page_paragraph(struct page *page, const char *format, ...)
{
    enter(page, GROUP_NONE);
    fputs("<p class=\"prose\">", page->out);
    PUT_ARGUMENTS(page, format);
    fputs("</p>\n", page->out);
}

void page_finding(struct page *page, enum page_tone tone, const char *badge, const char *format,
                  ...)
{
    enter(page, GROUP_FINDINGS);
    fprintf(page->out, "<li><span class=\"badge %s\">", tones[tone]);
    put_between(page, "", badge, "</span> <span>");
    PUT_ARGUMENTS(page, format);
    fputs("</span></li>\n", page->out);
}

void page_fact(struct page *page, const char *name, const char *format, ...)
{
    enter(page, GROUP_FACTS);
    put_between(page, "<div><dt>", name, "</dt><dd>");
    PUT_ARGUMENTS(page, format);
    fputs("</dd></div>\n", page->out);
}

void page_table(struct page *page, const char *const headings[], size_t columns,
                size_t text_columns)
{
    enter(page, GROUP_NONE);
    enter(page, GROUP_TABLE);
    fputs("<thead><tr>", page->out);
    for (size_t i = 0; i < columns; i++)
        put_between(page, i < text_columns ? "<th>" : "<th class=\"number\">", headings[i],
                    "</th>");
    fputs("</tr></thead><tbody>\n", page->out);
    page->columns = columns;
    page->text_columns = text_columns;
    page->cells = 0;
}

static void start_cell(struct page *page)
{
    assert(page->group == GROUP_TABLE && page->columns);
    size_t column = page->cells++ % page->columns;
    fputs(column ? "" : "<tr>", page->out);
    fputs(column < page->text_columns ? "<td>" : "<td class=\"number\">", page->out);
}

static void end_cell(struct page *page)
{
    fputs(page->cells % page->columns ? "</td>" : "</td></tr>\n", page->out);
}

void page_cell(struct page *page, enum page_tone tone, const char *format, ...)
{
    start_cell(page);
    if (tone != PAGE_PLAIN)
        fprintf(page->out, "<span class=\"badge %s\">", tones[tone]);
    PUT_ARGUMENTS(page, format);
    fputs(tone != PAGE_PLAIN ? "</span>" : "", page->out);
    end_cell(page);
}

void page_link(struct page *page, const char *path, const char *text)
{
    start_cell(page);
    fputs("<a href=\"", page->out);
    markup_put_path(path, page->out);
    put_between(page, "\">", text, "</a>");
    end_cell(page);
}

void page_number(struct page *page, double value, int decimals)
{
    page_cell(page, PAGE_PLAIN, "%s", words_number(value, decimals).text);
}

void page_plot(struct page *page, const struct plot *plot)
{
    enter(page, GROUP_PLOTS);
    fputs(plot->half ? "<figure class=\"half\">" : "<figure>", page->out);
    put_between(page, "<h3>", plot->title, "</h3>");
    fputs("<div class=\"drawing\"></div><script type=\"application/json\">", page->out);
    plot_write(plot, page->out);
    fputs("</script>", page->out);
    put_between(page, "<figcaption class=\"note\">", plot->caption, "</figcaption>");
    fputs("</figure>\n", page->out);
}

void page_menu(struct page *page, const char *label)
{
    page_menu_end(page);
    put_between(page, "<div class=\"menu\"><label>", label, " <select></select></label>\n");
    page->in_menu = true;
}

void page_option(struct page *page, const char *format, ...)
{
    assert(page->in_menu);
    enter(page, GROUP_NONE);
    fputs(page->in_option ? "</div>\n<div hidden" : "<div", page->out);
    fputs(" data-option=\"", page->out);
    PUT_ARGUMENTS(page, format);
    fputs("\">\n", page->out);
    page->in_option = true;
}

void page_menu_end(struct page *page)
{
    enter(page, GROUP_NONE);
    if (page->in_option)
        fputs("</div>\n", page->out);
    if (page->in_menu)
        fputs("</div>\n", page->out);
    page->in_menu = page->in_option = false;
}
