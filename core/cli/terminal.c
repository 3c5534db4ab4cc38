#include "core/cli/terminal.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "core/base/parallel.h"
#include "core/text/text.h"

#define ERASE_LINE "\r\x1b[K"
#define REDRAW_S 0.1

enum { BAR_CELLS = 20, MOST_MESSAGE_BYTES = 4096 };

/* One line, with the control characters of `text` made harmless. */
static void say(struct terminal *terminal, const char *label, const char *text)
{
    char bounded[MOST_MESSAGE_BYTES];
    char printable[MOST_MESSAGE_BYTES * TEXT_ESCAPE_SIZE];
    snprintf(bounded, sizeof bounded, "%s", text);
    *text_put_printable(printable, bounded) = '\0';
    pthread_mutex_lock(&terminal->mutex);
    fprintf(stderr, "%s%s%s\n%s", *terminal->bar ? ERASE_LINE : "", label, printable,
            terminal->bar);
    pthread_mutex_unlock(&terminal->mutex);
}

static void take_note(void *context, enum note_level level, const char *text)
{
    say(context, level == NOTE_WARNING ? "warning: " : "", text);
}

static void erase_bar(struct terminal *terminal)
{
    if (*terminal->bar)
        fputs(ERASE_LINE, stderr);
    *terminal->bar = '\0';
    *terminal->stage = '\0';
}

static void end_bar(struct terminal *terminal)
{
    pthread_mutex_lock(&terminal->mutex);
    erase_bar(terminal);
    pthread_mutex_unlock(&terminal->mutex);
}

static void draw_bar(struct terminal *terminal, const char *unit, double done, double total)
{
    double share = fmin(fmax(done / total, 0), 1);
    char cells[BAR_CELLS + 1] = "";
    memset(cells, '-', BAR_CELLS);
    memset(cells, '#', (size_t)(share * BAR_CELLS));
    char pace[96] = "";
    double rate = (done - terminal->started_at) / (terminal->drawn_s - terminal->started_s);
    if (rate > 0 && isfinite(rate)) {
        long left_s = lround(fmin((total - done) / rate, 1e9));
        snprintf(pace, sizeof pace, "  %.*f %s/s  %ld:%02ld:%02ld left", rate < 10 ? 2 : 0, rate,
                 unit, left_s / 3600, left_s / 60 % 60, left_s % 60);
    }
    /* A line that wraps could not be erased. */
    struct winsize window;
    size_t room =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col ? window.ws_col : 80;
    snprintf(terminal->bar, room < sizeof terminal->bar ? room : sizeof terminal->bar,
             "%s [%s] %3.0f%%%s", terminal->stage, cells, floor(100 * share), pace);
    fprintf(stderr, ERASE_LINE "%s", terminal->bar);
}

static void show_progress(void *context, const char *stage, const char *unit, double done,
                          double total)
{
    struct terminal *terminal = context;
    if (!terminal->interactive)
        return;
    pthread_mutex_lock(&terminal->mutex);
    double now_s = parallel_clock_s();
    bool is_new = strncmp(terminal->stage, stage, sizeof terminal->stage - 1) != 0;
    if (is_new) {
        snprintf(terminal->stage, sizeof terminal->stage, "%s", stage);
        terminal->started_s = now_s;
        terminal->started_at = done;
    }
    if (done >= total) {
        erase_bar(terminal);
    } else if (is_new || now_s - terminal->drawn_s >= REDRAW_S) {
        terminal->drawn_s = now_s;
        draw_bar(terminal, unit, done, total);
    }
    pthread_mutex_unlock(&terminal->mutex);
}

void terminal_init(struct terminal *terminal)
{
    const char *kind = getenv("TERM");
    *terminal = (struct terminal){
        .notes = {take_note, terminal},
        .progress = {show_progress, terminal},
        .interactive = isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0),
        .mutex = PTHREAD_MUTEX_INITIALIZER,
    };
}

static bool flush_output(struct error *error)
{
    if (fflush(stdout) != 0)
        return FAIL_SYSTEM(error, "cannot write to standard output");
    return !ferror(stdout) || FAIL(error, "cannot write to standard output");
}

int terminal_finish(struct terminal *terminal, const char *label, bool done, struct error *error)
{
    done = done && flush_output(error);
    end_bar(terminal);
    if (done)
        return EXIT_SUCCESS;
    say(terminal, label, error->text);
    return (int)error->kind;
}
