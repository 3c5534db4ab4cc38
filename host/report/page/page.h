/* One HTML file that needs nothing else, written from top to bottom.
 *
 *     struct page *page = page_create(path, "Spectra", "2016-06-12 12:00:00 UTC", error);
 *     page_verdict(page, PAGE_GOOD, "All %zu baselines have a peak", count);
 *     page_section(page, "Correlation");
 *     page_plot(page, &(struct plot){.x.label = "lag, µs", .y.label = "rho", ...});
 *     bool done = page_commit(page, error);
 *     page_destroy(&page);
 *
 * All text is shown as it is, never as markup. Only the commit reports a failure. */
#ifndef GEOTDOA_HOST_REPORT_PAGE_PAGE_H
#define GEOTDOA_HOST_REPORT_PAGE_PAGE_H

#include "core/base/error.h"
#include "host/diagnose/findings.h"
#include "host/report/page/plot.h"

enum page_tone { PAGE_PLAIN, PAGE_GOOD, PAGE_WARN, PAGE_BAD };

static inline enum page_tone page_tone_of(enum severity severity)
{
    return severity == SEVERITY_NOTE    ? PAGE_PLAIN
           : severity == SEVERITY_DOUBT ? PAGE_WARN
                                        : PAGE_BAD;
}

/* `subtitle` may be NULL. Nothing is at `path`, or changes there, before the commit. */
struct page *page_create(const char *path, const char *title, const char *subtitle,
                         struct error *error);
bool page_commit(struct page *page, struct error *error);
void page_destroy(struct page **page);

/* A coloured banner. */
void page_verdict(struct page *page, enum page_tone tone, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* That banner of a page that was written earlier. Its tone is PAGE_PLAIN if there is none. */
struct page_banner {
    enum page_tone tone;
    char words[2560];
};
struct page_banner page_read_verdict(const char *path);
/* Starts a card, which holds all that follows until the next. */
void page_section(struct page *page, const char *heading);
void page_paragraph(struct page *page, const char *format, ...) PRINTF_LIKE(2, 3);
/* Consecutive findings make a list, each after a coloured badge. */
void page_finding(struct page *page, enum page_tone tone, const char *badge, const char *format,
                  ...) PRINTF_LIKE(4, 5);
/* Consecutive facts make a row of tiles. */
void page_fact(struct page *page, const char *name, const char *format, ...) PRINTF_LIKE(3, 4);

/* The cells that follow fill the rows. The first `text_columns` are set to the left. */
void page_table(struct page *page, const char *const headings[], size_t columns,
                size_t text_columns);
void page_cell(struct page *page, enum page_tone tone, const char *format, ...) PRINTF_LIKE(3, 4);
/* A cell that leads to a file, whose path is relative to the page. */
void page_link(struct page *page, const char *path, const char *text);
/* A cell with a number, or with a dash if that is not finite. */
void page_number(struct page *page, double value, int decimals);

void page_plot(struct page *page, const struct plot *plot);

/* Starts a menu that shows one option at a time, and draws only that one's plots. An option holds
 * all that follows it, until the next option, page_menu_end or the next section. */
void page_menu(struct page *page, const char *label);
void page_option(struct page *page, const char *format, ...) PRINTF_LIKE(2, 3);
void page_menu_end(struct page *page);

#endif
