/* What the other files in this folder take for granted. */
#pragma OPENCL FP_CONTRACT ON

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("unroll") for
#define ROLLED _Pragma("unroll 1") for

enum { PEAK_NONE = 2, PEAK_ROUGH = 4 };

/* The twin of struct backend_peak on the host. */
struct peak {
    int whole;
    float fraction, q, rho;
    uint flags;
    int top;
};
