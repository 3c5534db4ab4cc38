/* Barthelmes and Foerste, The ICGEM-format, 2011, and its version 2.0, whose terms each hold for a
 * span of time. */
#include "od/formats/icgem.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/array.h"
#include "core/text/number.h"
#include "core/text/text.h"
#include "core/text/text_reader.h"
#include "core/text/words.h"
#include "od/formats/kvn.h"

static const double year_days = 365.25;

enum term_kind { FIXED, DATED, TREND, COSINE, SINE };

struct term {
    enum term_kind kind;
    int degree, order;
    int place; /* as gravity_place gives it */
    double value[2];
    double from_day, to_day; /* in version 1.0, from_day is the epoch and to_day is unused */
    double period_years;
};

struct icgem {
    char *path;
    struct gravity_field *fixed;
    struct term *terms; /* those that depend on the time, by place, kind and period */
    size_t term_count, term_capacity;
    bool piecewise;
    double first_day, last_day; /* that the pieces cover */
};

struct icgem_reading {
    struct icgem *model;
    char name[WORD_SIZE], norm[WORD_SIZE], format[WORD_SIZE], product[WORD_SIZE];
    double gm_m3_s2, radius_m, degree;
    bool unnormalised;
    double (*coefficients)[2];
    double *epoch_days; /* of each coefficient; NaN until it is given */
};

/* Fortran writes the exponent after a D. */
static bool read_number(const char *word, double *value, struct error *error)
{
    char text[WORD_SIZE];
    snprintf(text, sizeof text, "%s", word);
    char *exponent = strpbrk(text, "dD");
    if (exponent)
        *exponent = 'e';
    return number_parse(text, value) || FAIL(error, "\"%s\" is not a number", word);
}

static bool read_day(const char *word, double *day, struct error *error)
{
    double number;
    int32_t whole;
    if (!number_parse(word, &number) || number < 1e7 || number >= 1e8 ||
        !utc_day_of_date((int)number / 10000, (int)number / 100 % 100, (int)number % 100, &whole))
        return FAIL(error, "\"%s\" is not a date such as 20050101", word);
    double clock = round(1e4 * (number - floor(number))); /* hhmm */
    *day = whole + floor(clock / 100) / 24 + fmod(clock, 100) / 1440;
    return true;
}

static bool check_word(const char *key, const char *word, const char *known, struct error *error)
{
    return !*word || kvn_is_among(word, known) ||
           FAIL(error, "the header's %s is %s, but must be one of: %s", key, word, known);
}

static bool end_header(struct icgem_reading *reading, struct error *error)
{
    if (!check_word("norm", reading->norm, "fully_normalized unnormalized", error) ||
        !check_word("format", reading->format, "icgem1.0 icgem2.0", error) ||
        !check_word("product_type", reading->product, "gravity_field", error))
        return false;
    reading->unnormalised = strcasecmp(reading->norm, "unnormalized") == 0;
    reading->model->piecewise = strcasecmp(reading->format, "icgem2.0") == 0;
    if (isnan(reading->gm_m3_s2) || isnan(reading->radius_m) || isnan(reading->degree))
        return FAIL(error, "the header must give earth_gravity_constant, radius and max_degree");
    if (reading->degree < 0 || reading->degree != floor(reading->degree))
        return FAIL(error, "max_degree is %g, not a whole number", reading->degree);
    struct gravity_field like = {reading->name,
                                 reading->gm_m3_s2,
                                 reading->radius_m,
                                 (int)fmin(reading->degree, GRAVITY_DEGREE_MAX),
                                 NULL,
                                 NULL};
    reading->model->fixed = gravity_field_create(&like, &reading->coefficients, error);
    size_t count = (size_t)gravity_place(like.degree + 1, 0);
    if (!reading->model->fixed ||
        !(reading->epoch_days = array_create(count, sizeof *reading->epoch_days, error)))
        return false;
    for (size_t i = 0; i < count; i++)
        reading->epoch_days[i] = NAN;
    return true;
}

/* Free text comes first, and a line of it may begin with any of these words. */
static bool take_header(struct icgem_reading *reading, const struct words *words,
                        struct error *error)
{
    const char *key = words->at[0], *value = words->at[1];
    if (strncasecmp(key, "end_of_head", strlen("end_of_head")) == 0)
        return end_header(reading, error);
    double number;
    bool is_number = read_number(value, &number, error);
    if (is_number && strstr(key, "gravity_constant"))
        reading->gm_m3_s2 = number;
    else if (is_number && strcasecmp(key, "radius") == 0)
        reading->radius_m = number;
    else if (is_number && strcasecmp(key, "max_degree") == 0)
        reading->degree = number;
    else if (strcasecmp(key, "modelname") == 0)
        snprintf(reading->name, sizeof reading->name, "%s", value);
    else if (strcasecmp(key, "norm") == 0 && strcasestr(value, "normali"))
        snprintf(reading->norm, sizeof reading->norm, "%s", value);
    else if (strcasecmp(key, "format") == 0 && strcasestr(value, "icgem"))
        snprintf(reading->format, sizeof reading->format, "%s", value);
    else if (strcasecmp(key, "product_type") == 0)
        snprintf(reading->product, sizeof reading->product, "%s", value);
    return true;
}

static double normalising_factor(int n, int m)
{
    double factor = 1 / sqrt((m == 0 ? 1 : 2) * (2.0 * n + 1));
    for (int k = n - m + 1; k <= n + m; k++)
        factor *= sqrt(k);
    return factor;
}

/* The dates and the period end the line, after however many sigmas. */
static bool take_times(struct icgem_reading *reading, const struct words *words, struct term *term,
                       struct error *error)
{
    struct icgem *model = reading->model;
    bool periodic = term->kind >= COSINE;
    size_t dates = model->piecewise ? 2 : term->kind == DATED;
    if (words->count < 5 + dates + periodic)
        return FAIL(error, "the line lacks its %s", periodic ? "period" : "date");
    const char(*word)[WORD_SIZE] = words->at + words->count - dates - periodic;
    double day;
    if (!model->piecewise && read_day(word[-1], &day, error))
        return FAIL(error, "the line has a span of time, but the header lacks format icgem2.0");
    term->from_day = reading->epoch_days[term->place];
    if ((dates > 0 && !read_day(word[0], &term->from_day, error)) ||
        (dates > 1 && !read_day(word[1], &term->to_day, error)) ||
        (periodic && !read_number(word[dates], &term->period_years, error)))
        return false;
    if (!isfinite(term->from_day))
        return FAIL(error, "no gfct line before this one gives its epoch");
    if (periodic && !(term->period_years > 1e-6))
        return FAIL(error, "the period is %g years", term->period_years);
    model->first_day = fmin(model->first_day, term->from_day);
    model->last_day = fmax(model->last_day, term->to_day);
    return true;
}

static bool keep_term(struct icgem_reading *reading, const struct term *term, struct error *error)
{
    struct icgem *model = reading->model;
    bool is_piece = model->piecewise && term->kind == DATED;
    if (term->kind <= DATED) {
        double earlier_day = reading->epoch_days[term->place];
        if (is_piece ? isinf(earlier_day) : !isnan(earlier_day))
            return FAIL(error, "this degree and order are given twice");
        reading->epoch_days[term->place] = term->kind == DATED ? term->from_day : INFINITY;
        for (int k = 0; k < 2; k++)
            reading->coefficients[term->place][k] = is_piece ? 0 : term->value[k];
        if (!is_piece)
            return true;
    }
    if (!ARRAY_RESERVE(model->terms, model->term_capacity, model->term_count + 1, error))
        return false;
    model->terms[model->term_count++] = *term;
    return true;
}

static bool take_term(struct icgem_reading *reading, const struct words *words, struct error *error)
{
    static const struct {
        const char *key;
        enum term_kind kind;
    } keys[] = {{"gfc", FIXED}, {"gfct", DATED},  {"trnd", TREND},
                {"dot", TREND}, {"acos", COSINE}, {"asin", SINE}};
    size_t key = 0;
    while (key < ARRAY_LENGTH(keys) && strcasecmp(keys[key].key, words->at[0]) != 0)
        key++;
    if (key == ARRAY_LENGTH(keys)) /* a comment, says the format */
        return true;
    if (words->count < 5)
        return FAIL(error, "the line needs a degree, an order, C and S; is the file cut short?");
    double n, m;
    if (!read_number(words->at[1], &n, error) || !read_number(words->at[2], &m, error))
        return false;
    if (!(m >= 0 && m <= n && n <= reading->degree && n == floor(n) && m == floor(m)))
        return FAIL(error, "there is no degree %g and order %g under a max_degree of %g", n, m,
                    reading->degree);
    if (n > GRAVITY_DEGREE_MAX)
        return true;
    struct term term = {.kind = keys[key].kind,
                        .degree = (int)n,
                        .order = (int)m,
                        .place = gravity_place((int)n, (int)m)};
    for (int k = 0; k < 2; k++) {
        if (!read_number(words->at[3 + k], &term.value[k], error))
            return false;
        if (reading->unnormalised && term.value[k] != 0)
            term.value[k] *= normalising_factor((int)n, (int)m);
        if (!gravity_is_plausible((int)n, k == 0 && term.kind <= DATED, term.value[k]))
            return FAIL(error, "%c is %s, which is not the Earth's", "CS"[k], words -> at[3 + k]);
    }
    return (term.kind == FIXED || take_times(reading, words, &term, error)) &&
           keep_term(reading, &term, error);
}

static bool judge(const struct icgem_reading *reading, const char *path, const struct notes *notes,
                  struct error *error)
{
    if (!reading->epoch_days)
        return FAIL(error, "%s is not a gravity field in the ICGEM format: no line has end_of_head",
                    path);
    int degree = reading->model->fixed->degree, missing = 0;
    if (degree >= 2 && isnan(reading->epoch_days[gravity_place(2, 0)]))
        return FAIL(error, "%s lacks the coefficient of degree 2 and order 0", path);
    for (int place = gravity_place(2, 0); place < gravity_place(degree + 1, 0); place++)
        missing += isnan(reading->epoch_days[place]) != 0;
    if (missing > 0)
        note(notes, NOTE_WARNING,
             "%s lacks %d coefficients up to degree %d, which are taken as 0; is it cut short?",
             path, missing, degree);
    return true;
}

static bool take_line(void *context, struct text_line *line, struct error *error)
{
    struct icgem_reading *reading = context;
    struct words words;
    words_split(line->text, &words);
    return (reading->epoch_days ? take_term : take_header)(reading, &words, error);
}

/* Terms are equal if only one of them may hold at a time. */
static int compare_terms(const void *first, const void *second)
{
    const struct term *a = first, *b = second;
    if (a->place != b->place || a->kind != b->kind)
        return a->place != b->place ? a->place - b->place : (int)a->kind - (int)b->kind;
    return (a->period_years > b->period_years) - (a->period_years < b->period_years);
}

struct icgem *icgem_read(const char *path, const struct notes *notes, struct error *error)
{
    struct icgem *model = array_create(1, sizeof *model, error);
    if (!model)
        return NULL;
    *model = (struct icgem){
        .path = text_copy(path, error), .first_day = INFINITY, .last_day = -INFINITY};
    struct icgem_reading reading = {
        .model = model, .name = "UNKNOWN", .gm_m3_s2 = NAN, .radius_m = NAN, .degree = NAN};
    if (!model->path || !text_reader_each(path, take_line, &reading, error) ||
        !judge(&reading, path, notes, error))
        icgem_destroy(&model);
    else if (model->term_count > 0)
        qsort(model->terms, model->term_count, sizeof *model->terms, compare_terms);
    free(reading.epoch_days);
    return model;
}

void icgem_destroy(struct icgem **model)
{
    if (!*model)
        return;
    free((*model)->path);
    free((*model)->fixed);
    free((*model)->terms);
    free(*model);
    *model = NULL;
}

static bool holds(const struct icgem *model, const struct term *term, double day)
{
    return !model->piecewise || (day >= term->from_day && day < term->to_day);
}

static double term_factor(const struct term *term, double day)
{
    double years = (day - term->from_day) / year_days;
    if (term->kind < COSINE)
        return term->kind == TREND ? years : 1;
    return (term->kind == COSINE ? cos : sin)(2 * M_PI * years / term->period_years);
}

struct gravity_field *icgem_field(const struct icgem *model, struct utc time, double lowest_m,
                                  struct error *error)
{
    double(*coefficients)[2];
    struct gravity_field *field = gravity_field_create(model->fixed, &coefficients, error);
    if (!field)
        return NULL;
    double day = time.day + time.second / UTC_DAY_S;
    if (model->piecewise) /* outside its pieces, the model stays as it was at their end */
        day = fmax(model->first_day, fmin(day, model->last_day - 1e-6));
    for (size_t first = 0, end = 0; first < model->term_count; first = end) {
        const struct term *term = &model->terms[first];
        size_t holding = 0;
        for (; end < model->term_count && compare_terms(term, &model->terms[end]) == 0; end++)
            if (holds(model, &model->terms[end], day) && holding++ == 0)
                term = &model->terms[end];
        if (holding > 1 || (holding == 0 && term->kind == DATED)) {
            error_set(error, ERROR_FAILED, "%s: its lines for degree %d and order %d %s %s",
                      model->path, term->degree, term->order, holding ? "overlap at" : "leave out",
                      utc_format(time, 0).text);
            free(field);
            return NULL;
        }
        for (int k = 0; holding && k < 2; k++)
            coefficients[term->place][k] += term_factor(term, day) * term->value[k];
    }
    field->degree = gravity_degree_felt(field, lowest_m);
    return field;
}
