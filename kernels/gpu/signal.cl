/* What the kernels for GPUs start with. Their work-items are many, and each has one number where
 * those of kernels/vector/ have a vector. The structs are those of host/correlator/backend/gpu/. */
typedef float vec;

/* For arrays in local memory, which CUDA C++ marks otherwise than pointers to them. */
#ifndef GROUP_SHARED
#define GROUP_SHARED local
#define GROUP_OF(items) __attribute__((reqd_work_group_size(items, 1, 1)))
#endif

/* A frame, or a window of one. */
struct signal {
    ulong at; /* bytes */
    uint count;
    ushort type, is_whole; /* a station's frame in the full search */
    float scale;
    int start; /* where its first sample goes, round the transform */
};

/* A pair of the full search. */
struct job {
    uint whole, part; /* signals: the station's frame and the reference's window */
    uint window, last_lag;
};

INLINE float read_number(global const char *from, uint type, int n)
{
    return type == SAMPLE_I8    ? (float)from[n]
           : type == SAMPLE_I16 ? (float)((global const short *)from)[n]
                                : ((global const float *)from)[n];
}
