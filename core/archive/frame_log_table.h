/* The layout of a frame log's table of contents; docs/design/storage.md explains it. */
#ifndef GEOTDOA_CORE_ARCHIVE_FRAME_LOG_TABLE_H
#define GEOTDOA_CORE_ARCHIVE_FRAME_LOG_TABLE_H

#define TABLE_MAGIC "\x89GTI"

enum {
    TABLE_VERSION = 1,
    TABLE_HEAD_BYTES = 16,  /* magic, version, size, count; the entries and the tag follow */
    TABLE_ENTRY_BYTES = 12, /* day, second, size */
    TABLE_TAIL_BYTES = 8,   /* size, CRC */
    TABLE_MAX_ENTRIES = 8192,
};

#endif
