#include "host/results/day_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/file/path.h"
#include "core/file/zstd_copy.h"
#include "core/text/text.h"

static const char *const ENDINGS[] = {[COMPRESS_NONE] = ".csv", [COMPRESS_ZSTD] = ".csv.zst"};

struct names {
    struct path_text plain, packed;
};

static struct names names_of(const char *out_dir, const char *folder, int32_t day)
{
    struct path_text stem = path_print("%s/%s/%s", out_dir, folder, utc_format_day(day).text);
    return (struct names){path_print("%s%s", stem.text, ENDINGS[COMPRESS_NONE]),
                          path_print("%s%s", stem.text, ENDINGS[COMPRESS_ZSTD])};
}

char *day_file_path(const char *out_dir, const char *folder, int32_t day, struct error *error)
{
    struct names names = names_of(out_dir, folder, day);
    bool packed = path_is_missing(names.plain.text) && !path_is_missing(names.packed.text);
    return text_copy(packed ? names.packed.text : names.plain.text, error);
}

enum compression day_file_form(const char *path)
{
    const char *dot = strrchr(path, '.');
    return dot && strcmp(dot, ".zst") == 0 ? COMPRESS_ZSTD : COMPRESS_NONE;
}

bool day_file_day_of_name(const char *name, const char *ending, int32_t *day)
{
    char date[sizeof "2016-06-12"] = "";
    if (strlen(name) < sizeof date || strcmp(name + sizeof date - 1, ending) != 0)
        return false;
    memcpy(date, name, sizeof date - 1);
    struct utc time;
    if (!utc_parse(date, &time, NULL))
        return false;
    *day = time.day;
    return strcmp(date, utc_format_day(*day).text) == 0;
}

bool day_file_list(const char *out_dir, const char *folder, struct utc_span span,
                   struct day_set *days, struct error *error)
{
    struct path_list list = {0};
    struct path_text path = path_print("%s/%s", out_dir, folder);
    bool done = path_is_missing(path.text) || path_list_folder(path.text, &list, error);
    for (size_t i = 0; done && i < list.count; i++) {
        int32_t day;
        const char *name = list.names[i];
        if (day_file_day_of_name(name, ENDINGS[day_file_form(name)], &day) &&
            day >= span.from.day && day <= span.to.day)
            done = day_set_add(days, day, error);
    }
    path_list_release(&list);
    return done;
}

bool day_file_any(const char *out_dir, const char *folder, struct utc_span span)
{
    struct error unused;
    struct day_set days = {0};
    char *path = day_file_path(out_dir, folder, span.from.day, &unused);
    bool found = path && !path_is_missing(path);
    if (!found && span.to.day > span.from.day)
        found = day_file_list(out_dir, folder, span, &days, &unused) && days.count > 0;
    day_set_release(&days);
    free(path);
    return found;
}

struct whole_file *day_file_draft(const char *out_dir, const char *folder, int32_t day,
                                  struct error *error)
{
    return whole_file_create(names_of(out_dir, folder, day).plain.text, error);
}

static bool copy_to_other_form(const char *from, const char *to, struct error *error)
{
    int descriptor = open(from, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return FAIL_SYSTEM(error, "cannot read %s", from);
    struct whole_file *copy = whole_file_create(to, error);
    bool done = copy &&
                (day_file_form(to) == COMPRESS_ZSTD
                     ? zstd_copy_pack(descriptor, from, whole_file_stream(copy), error)
                     : zstd_copy_unpack(from, whole_file_stream(copy), error)) &&
                whole_file_commit(copy, error);
    whole_file_destroy(&copy);
    close(descriptor);
    return done;
}

static bool convert(const struct names *names, enum compression form, struct error *error)
{
    if (form == COMPRESS_ZSTD)
        return path_is_missing(names->plain.text) ||
               (copy_to_other_form(names->plain.text, names->packed.text, error) &&
                path_remove(names->plain.text, error));
    return path_is_missing(names->packed.text) ||
           ((!path_is_missing(names->plain.text) ||
             copy_to_other_form(names->packed.text, names->plain.text, error)) &&
            path_remove(names->packed.text, error));
}

bool day_file_has_form(const char *out_dir, const char *folder, int32_t day, enum compression form)
{
    struct names names = names_of(out_dir, folder, day);
    return path_is_missing(form == COMPRESS_ZSTD ? names.plain.text : names.packed.text);
}

bool day_file_convert(const char *out_dir, const char *folder, int32_t day, enum compression form,
                      struct error *error)
{
    struct names names = names_of(out_dir, folder, day);
    return convert(&names, form, error);
}

static bool commit_packed(struct whole_file *draft, const struct names *names, struct error *error)
{
    FILE *text = whole_file_stream(draft);
    /* A stream forgets why a write failed; one more brings the cause back. */
    if (ferror(text))
        fputc('\n', text);
    errno = EIO;
    if (fflush(text) != 0 || ferror(text))
        return FAIL_SYSTEM(error, "cannot write %s", names->packed.text);
    struct whole_file *packed = whole_file_create(names->packed.text, error);
    bool done = packed &&
                zstd_copy_pack(fileno(text), names->plain.text, whole_file_stream(packed), error) &&
                convert(names, COMPRESS_ZSTD, error) && whole_file_commit(packed, error);
    whole_file_destroy(&packed);
    return done;
}

/* A damaged file must not stand in the way of its replacement. */
static bool commit_plain(struct whole_file *draft, const struct names *names, struct error *error)
{
    return (convert(names, COMPRESS_NONE, error) ||
            (!error->of_system && path_remove(names->packed.text, error))) &&
           whole_file_commit(draft, error);
}

bool day_file_commit(struct whole_file *draft, const char *out_dir, const char *folder, int32_t day,
                     enum compression form, struct error *error)
{
    struct names names = names_of(out_dir, folder, day);
    return form == COMPRESS_ZSTD ? commit_packed(draft, &names, error)
                                 : commit_plain(draft, &names, error);
}

bool day_file_remove(const char *out_dir, const char *folder, int32_t day, struct error *error)
{
    struct names names = names_of(out_dir, folder, day);
    return path_remove(names.packed.text, error) && path_remove(names.plain.text, error);
}
