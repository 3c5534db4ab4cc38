#include <stdlib.h>

#include "core/base/array.h"
#include "core/text/byte_stream.h"
#include "host/python/python.h"

enum { CHUNK_BYTES = 1 << 20 };

int geotdoa_python_unpack(struct python_caller *caller, const char *path)
{
    struct error error;
    char *chunk = array_create(CHUNK_BYTES, 1, &error);
    struct byte_stream *stream = chunk ? byte_stream_open(path, &error) : NULL;
    bool done = stream != NULL;
    for (size_t got = CHUNK_BYTES; done && got == CHUNK_BYTES;) {
        done = byte_stream_read(stream, chunk, CHUNK_BYTES, &got, &error);
        if (done)
            caller->give(PYTHON_DATA, chunk, got);
    }
    byte_stream_close(&stream);
    free(chunk);
    return python_finish(caller, done, &error);
}
