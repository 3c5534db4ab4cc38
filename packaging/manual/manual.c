#include "packaging/manual/manual.h"

#include <stdlib.h>

#include "core/file/path.h"
#include "core/file/whole_file.h"

/* Takes `path`, which is NULL after a failure. */
static struct whole_file *start(char *path, struct error *error)
{
    struct whole_file *file = path ? whole_file_create(path, error) : NULL;
    free(path);
    return file;
}

static bool finish(struct whole_file *file, struct error *error)
{
    bool done = file && whole_file_commit(file, error);
    whole_file_destroy(&file);
    return done;
}

static bool save_page(const struct manual *manual, const struct topic *command, const char *folder,
                      struct error *error)
{
    struct whole_file *file =
        start(path_format(error, "%s/man1/%s%s%s.1", folder, manual->program.name,
                          command ? "-" : "", command ? command->name : ""),
              error);
    if (file)
        page_write(manual, command, whole_file_stream(file));
    return finish(file, error);
}

static bool save_completion(const struct manual *manual, const char *folder, struct error *error)
{
    struct whole_file *file =
        start(path_format(error, "%s/completions/%s", folder, manual->program.name), error);
    if (file)
        completion_write(manual, whole_file_stream(file));
    return finish(file, error);
}

int manual_main(const struct manual *manual, int count, char *words[])
{
    struct error error;
    bool done = (count == 2 || FAIL_USAGE(&error, "the call is %s FOLDER", words[0])) &&
                save_page(manual, NULL, words[1], &error);
    for (size_t i = 0; done && i < manual->command_count; i++)
        done = save_page(manual, &manual->commands[i], words[1], &error);
    if (done && save_completion(manual, words[1], &error))
        return 0;
    fprintf(stderr, "%s\n", error.text);
    return (int)error.kind;
}
