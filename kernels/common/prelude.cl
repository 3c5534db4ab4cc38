/* What every program starts with.
 *
 * A function takes a private array as a pointer, never as `T name[N]`. NVIDIA's compiler puts the
 * two in different address spaces, and refuses to pass one as the other. */

#ifndef INLINE
#define INLINE static inline __attribute__((always_inline))
#endif
#define UNROLLED _Pragma("unroll") for
#define ROLLED _Pragma("unroll 1") for

enum { SAMPLE_I8, SAMPLE_I16, SAMPLE_F32 };
enum { PEAK_NONE = 2, PEAK_ROUGH = 4, PEAK_UNCLEAR = 16 };

/* The twin of struct backend_peak on the host. */
struct peak {
    int whole;
    float fraction, q, rho;
    uint flags;
    int top;
};

/* Every kernel's first argument is its queue's count of the work-groups that have run, by which the
 * host tells a launch that was lost (host/opencl/queue.h). */
INLINE void count_group(global uint *groups_run)
{
    if (get_local_id(0) == 0)
        atomic_inc(groups_run);
}
