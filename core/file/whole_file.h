/* Files that appear whole or not at all. */
#ifndef GEOTDOA_CORE_WHOLE_FILE_H
#define GEOTDOA_CORE_WHOLE_FILE_H

#include <stdint.h>
#include <stdio.h>

#include "core/base/error.h"

/* Makes the folders that `path` needs. Nothing is at `path`, or changes there, before the commit,
 * which also reports any failed write to the stream. */
struct whole_file *whole_file_create(const char *path, struct error *error);
/* The same, with a file that is there already as the draft. Its name is a path_draft_name. */
struct whole_file *whole_file_resume(const char *path, const char *draft_path, struct error *error);
/* It can be read as well. */
FILE *whole_file_stream(struct whole_file *file);
bool whole_file_commit(struct whole_file *file, struct error *error);
/* The same, but a file that has these bytes already is left as it is, with its time. */
bool whole_file_commit_if_new(struct whole_file *file, struct error *error);
/* The same without waiting for the disk, so a power cut may leave the file short or with zeros. */
bool whole_file_commit_cache(struct whole_file *file, struct error *error);
/* Discards the file unless it was committed. */
void whole_file_destroy(struct whole_file **file);
/* Removes the drafts that killed runs left in the folder, as they do on NFS. */
void whole_file_sweep(const char *folder);

/* Waits for one byte of the lock file at `path`, making that and its folders; excludes threads and
 * processes. */
struct file_lock *file_lock_take(const char *path, int64_t byte, struct error *error);
/* Takes the first byte of the folder's FOLDER_LOCK without waiting. If another has it, the error is
 * `refusal`, a space and the folder. */
#define FOLDER_LOCK ".lock"
struct file_lock *file_lock_try(const char *folder, const char *refusal, struct error *error);
void file_lock_release(struct file_lock **lock);

#endif
