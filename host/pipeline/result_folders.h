/* The folders in DIR that hold results. */
#ifndef GEOTDOA_HOST_RESULT_FOLDERS_H
#define GEOTDOA_HOST_RESULT_FOLDERS_H

/* Ends with NULL. */
extern const char *const result_folders[];

/* Removes what killed runs left unfinished in them, and in DIR itself. */
void result_folders_sweep(const char *out_dir);

#endif
