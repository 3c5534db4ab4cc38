/* The intact records of a file that a crash may have torn. */
#ifndef GEOTDOA_CORE_LINK_RECORD_SCAN_H
#define GEOTDOA_CORE_LINK_RECORD_SCAN_H

#include "core/file/file_view.h"
#include "core/frame/record.h"

/* Finds the first one from `*end` on, and moves `*end` past it. It is borrowed from the view.
 * False if there is none, or if the view has a fault. */
bool record_scan_next(struct file_view *view, uint64_t *end, struct record *record,
                      struct record_head *head);

#endif
