/* The result folder as a whole: its lock, its marks, and whose results it holds. */
#ifndef GEOTDOA_HOST_RESULTS_FOLDER_H
#define GEOTDOA_HOST_RESULTS_FOLDER_H

#include "core/file/whole_file.h"
#include "host/results/job.h"

/* The folders in DIR that hold results. Ends with NULL. */
extern const char *const results_folders[];

/* Removes what killed runs left unfinished in them, in state/ and in DIR itself. */
void results_sweep(const char *out_dir);

/* Waits until no other thread or process writes that result: a day's table in the folder of that
 * name, or with NO_DAY a file. The lock of tdoa/ stands for skipped/ too, and that of residuals/
 * for all the files of a day's orbit. */
struct file_lock *results_lock(const char *out_dir, const char *result, int32_t day,
                               struct error *error);

/* Starts a file at the path that the format gives. */
struct whole_file *results_file_create(struct error *error, const char *format, ...)
    PRINTF_LIKE(2, 3);
/* Commits the file and destroys it. False for NULL, which stands for a failure to create it. */
bool results_file_finish(struct whole_file *file, struct error *error);
/* If it is there. */
bool results_file_remove(struct error *error, const char *format, ...) PRINTF_LIKE(2, 3);

/* Marks in state/ tell a later stage how to take a day's table.
 *
 * An emptied table has no file because a run removed its last row, not because a user did. */
bool results_is_emptied(const char *out_dir, const char *folder, int32_t day);
bool results_set_emptied(const char *out_dir, const char *folder, int32_t day, bool emptied,
                         struct error *error);
/* Whether the table has no file, and no run is the cause. */
bool results_is_deleted(const char *out_dir, const char *folder, int32_t day);
/* A remade table was deleted or spoilt, and begun again. Up to some second of the day it may hold
 * less than later results were made from. That is -1 for any other table. */
int32_t results_remade_until(const char *out_dir, const char *folder, int32_t day);
bool results_set_remade(const char *out_dir, const char *folder, int32_t day, int32_t until,
                        struct error *error);

/* ERROR_USAGE if the folder holds results of another satellite than the settings name. Otherwise,
 * unless this is a dry run, it notes the satellite there. */
bool results_claim(const struct job *job, struct error *error);

/* The value of the first "KEYWORD = value" line that the file's head has, or "". */
struct results_value {
    char text[256];
};

struct results_value results_read_keyword(const char *path, const char *keyword);

#endif
