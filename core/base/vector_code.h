/* Marks a function that is compiled for each width of vectors, of which the processor's own is
 * chosen at start. Nothing is fused or reordered, so all give the same bits. */
#ifndef GEOTDOA_CORE_VECTOR_CODE_H
#define GEOTDOA_CORE_VECTOR_CODE_H

/* ThreadSanitizer is not yet running when the choice is made. */
#if defined(__x86_64__) && !defined(__SANITIZE_THREAD__)
#define VECTOR_CODE __attribute__((target_clones("avx512f", "avx2", "default")))
/* The same for shifts and masks by a count that varies. */
#define BIT_CODE __attribute__((target_clones("bmi2", "default")))
#else
#define VECTOR_CODE
#define BIT_CODE
#endif

/* Before a short inner loop, which would otherwise be unrolled first and then left scalar. */
#define VECTOR_LOOP _Pragma("GCC unroll 1")

/* For its helpers, which would otherwise be compiled once. */
#define VECTOR_PART static inline __attribute__((always_inline))

#endif
