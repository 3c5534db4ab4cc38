/* What every correlator program starts with. */

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("unroll") for
#define ROLLED _Pragma("unroll 1") for

enum { SAMPLE_I8, SAMPLE_I16, SAMPLE_F32 };
enum { PEAK_NONE = 2, PEAK_ROUGH = 4 };

/* The twin of struct backend_peak on the host. */
struct peak {
    int whole;
    float fraction, q, rho;
    uint flags;
    int top;
};
