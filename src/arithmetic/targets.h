/* Which processor the floating-point code is compiled for. */
#ifndef NUKERNEL_TARGETS_H
#define NUKERNEL_TARGETS_H

#include <math.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))

#if defined(FP_FAST_FMA) || defined(__ARM_FEATURE_FMA)
#define BASELINE_FMA 1
#else
#define BASELINE_FMA 0
#endif

/* Code for AVX2, FMA and BMI2 is compiled beside the baseline code and chosen at run time. On 64-bit ARM the
   baseline has NEON and FMA already. */
#if defined(__x86_64__) && defined(__GNUC__)
#define VECTOR_TARGET __attribute__((target("avx2,fma,bmi2")))
#define VECTOR_FMA 1
#define HAS_VECTOR_TARGET() \
    (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"))
#else
#define VECTOR_TARGET
#define VECTOR_FMA BASELINE_FMA
#define HAS_VECTOR_TARGET() 0
#endif

#endif
