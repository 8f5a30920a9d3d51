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

#ifdef __x86_64__
/* Two of those side by side, for AVX-512. */
#define HAS_PAIR_TYPE 1
#define CAN_RUN_PAIRS() __builtin_cpu_supports("avx512f")
#define PAIR_TARGET __attribute__((target("avx2,fma,bmi2,avx512f")))
#define PAIR_FUNCTION ALWAYS_INLINE PAIR_TARGET Pair

typedef double Pair __attribute__((vector_size(64), aligned(32), may_alias));

PAIR_FUNCTION fused_add_in_pairs(Pair a, Pair b, Pair c) { return _mm512_fmadd_pd(a, b, c); }
PAIR_FUNCTION where_negative_in_pairs(Pair x, Pair value) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(x, _mm512_setzero_pd(), _CMP_LT_OQ), value);
}
PAIR_FUNCTION join(Doubles low, Doubles high) { return _mm512_insertf64x4(_mm512_castpd256_pd512(low), high, 1); }
PAIR_FUNCTION low_halves(Pair a, Pair b) { return _mm512_shuffle_f64x2(a, b, 0x44); }
PAIR_FUNCTION high_halves(Pair a, Pair b) { return _mm512_shuffle_f64x2(a, b, 0xee); }
PAIR_FUNCTION swap_halves(Pair a) { return _mm512_shuffle_f64x2(a, a, 0x4e); }
#else
#define HAS_PAIR_TYPE 0
#define CAN_RUN_PAIRS() 0
#endif

ALWAYS_INLINE VECTOR_TARGET void transpose(Doubles *out, const Doubles *x) {
    Doubles even01 = SHUFFLE(x[0], x[1], 0, 4, 2, 6), odd01 = SHUFFLE(x[0], x[1], 1, 5, 3, 7);
    Doubles even23 = SHUFFLE(x[2], x[3], 0, 4, 2, 6), odd23 = SHUFFLE(x[2], x[3], 1, 5, 3, 7);
    out[0] = SHUFFLE(even01, even23, 0, 1, 4, 5), out[1] = SHUFFLE(odd01, odd23, 0, 1, 4, 5);
    out[2] = SHUFFLE(even01, even23, 2, 3, 6, 7), out[3] = SHUFFLE(odd01, odd23, 2, 3, 6, 7);
}

#endif
#endif
