/* Four doubles as the compiler's vector type: one AVX2 register, or two of NEON.

   Arithmetic uses the plain operators. Only the fused product, which C cannot write for vectors, needs a line
   for each processor. */
#ifndef NUKERNEL_VECTOR_H
#define NUKERNEL_VECTOR_H

#include <stdint.h>

#include "targets.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define HAS_VECTOR_TYPE 1
#define CAN_RUN_VECTORS() HAS_VECTOR_TARGET()
#elif defined(__aarch64__) && defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#include <arm_neon.h>
#define HAS_VECTOR_TYPE 1
#define CAN_RUN_VECTORS() 1
#else
#define HAS_VECTOR_TYPE 0
#endif

#if HAS_VECTOR_TYPE

typedef double Doubles __attribute__((vector_size(32), may_alias));
typedef int64_t Words __attribute__((vector_size(32)));

ALWAYS_INLINE VECTOR_TARGET Doubles broadcast(double x) { return (Doubles){x, x, x, x}; }

/* a b + c, with one rounding. */
ALWAYS_INLINE VECTOR_TARGET Doubles fused_add(Doubles a, Doubles b, Doubles c) {
#ifdef __x86_64__
    return _mm256_fmadd_pd(a, b, c);
#else
    float64x2_t low = vfmaq_f64((float64x2_t){c[0], c[1]}, (float64x2_t){a[0], a[1]}, (float64x2_t){b[0], b[1]});
    float64x2_t high = vfmaq_f64((float64x2_t){c[2], c[3]}, (float64x2_t){a[2], a[3]}, (float64x2_t){b[2], b[3]});
    return (Doubles){low[0], low[1], high[0], high[1]};
#endif
}

/* `value` in the lanes where x < 0, and 0 in the others. */
ALWAYS_INLINE VECTOR_TARGET Doubles where_negative(Doubles x, Doubles value) {
    return (Doubles)((Words)(x < broadcast(0)) & (Words)value);
}

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Words){__VA_ARGS__})
#endif

ALWAYS_INLINE VECTOR_TARGET void transpose(Doubles *out, const Doubles *x) {
    Doubles even01 = SHUFFLE(x[0], x[1], 0, 4, 2, 6), odd01 = SHUFFLE(x[0], x[1], 1, 5, 3, 7);
    Doubles even23 = SHUFFLE(x[2], x[3], 0, 4, 2, 6), odd23 = SHUFFLE(x[2], x[3], 1, 5, 3, 7);
    out[0] = SHUFFLE(even01, even23, 0, 1, 4, 5), out[1] = SHUFFLE(odd01, odd23, 0, 1, 4, 5);
    out[2] = SHUFFLE(even01, even23, 2, 3, 6, 7), out[3] = SHUFFLE(odd01, odd23, 2, 3, 6, 7);
}

#endif
#endif
