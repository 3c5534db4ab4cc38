#include "host/tools/calibrate/setting_line.h"

#include <math.h>
#include <stdlib.h>

#include "core/base/array.h"
#include "core/settings/ini.h"
#include "core/text/number.h"

size_t setting_line_step(const struct dated *dated, struct utc time)
{
    size_t step = dated->count - 1;
    while (step > 0 && utc_compare(dated->steps[step].from, time) > 0)
        step--;
    return step;
}

bool setting_line_start(struct setting_line *line, const struct dated *dated,
                        const struct utc *since, struct error *error)
{
    struct dated_step *steps = array_create(dated->count + 1, sizeof *steps, error);
    *line = (struct setting_line){{.steps = steps},
                                  array_create(dated->count + 1, sizeof *line->sigmas, error)};
    if (!steps || !line->sigmas)
        return false;
    for (size_t i = 0; i < dated->count; i++) {
        steps[line->dated.count++] = dated->steps[i];
        if (since && setting_line_step(dated, *since) == i &&
            utc_compare(dated->steps[i].from, *since) < 0)
            steps[line->dated.count++] = (struct dated_step){*since, dated->steps[i].value};
    }
    for (size_t i = 0; i < line->dated.count; i++)
        line->sigmas[i] = NAN;
    return true;
}

void setting_line_release(struct setting_line *line)
{
    free(line->dated.steps);
    free(line->sigmas);
    *line = (struct setting_line){0};
}

void setting_line_set(struct setting_line *line, size_t step, double value, double sigma,
                      int decimals)
{
    /* Rounding in a remade table must not flip the last digit. */
    if (fabs(value - line->dated.steps[step].value) >= 0.75 * pow(10, -decimals))
        line->dated.steps[step].value = number_as_printed(value, decimals);
    line->sigmas[step] = sigma;
}

static void write_key(const struct dated *dated, const char *key, FILE *out)
{
    fprintf(out, "%s = ", key);
    for (size_t i = 0; i < dated->count; i++) {
        char text[NUMBER_TEXT_SIZE];
        if (i > 0)
            fprintf(out, ", %s ", utc_format_short(dated->steps[i].from).text);
        fwrite(text, 1, (size_t)(number_put_exact(text, dated->steps[i].value) - text), out);
    }
}

void setting_line_write_kept(const struct dated *dated, const char *key, const char *comment,
                             FILE *out)
{
    write_key(dated, key, out);
    fprintf(out, "   ; %s\n", comment);
}

bool setting_line_write(const struct setting_line *line, const struct station *station,
                        const char *key, int decimals, const char *remark, FILE *out,
                        struct error *error)
{
    fputs("[station ", out);
    if (!ini_write_text(out, station->name, error))
        return false;
    fputs("]\n", out);
    write_key(&line->dated, key, out);
    fputs("   ;", out);
    for (size_t i = 0; i < line->dated.count; i++) {
        fputs(i > 0 ? ", " : " ", out);
        if (isnan(line->sigmas[i]))
            fputs("kept", out);
        else
            fprintf(out, "+- %.*f", decimals, fmax(line->sigmas[i], pow(10, -decimals)));
    }
    fprintf(out, "%s\n", remark);
    return true;
}
