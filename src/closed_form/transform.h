/* N1/D1 + N2/D2 = (N1 D2 + N2 D1) / (D1 D2) through a number-theoretic transform.

   GMP would multiply three times, which is nine transforms. Sharing them leaves four forward and two
   inverse, and GMP has no interface for that. Call the steps in the order declared; the calls of one
   kind are independent of each other. */
#ifndef NUKERNEL_TRANSFORM_H
#define NUKERNEL_TRANSFORM_H

#include <stddef.h>

enum { LEFT_TOP, LEFT_BOTTOM, RIGHT_TOP, RIGHT_BOTTOM, OPERANDS };

typedef struct {
    size_t length; /* a power of two */
    size_t used;   /* how many of its points the result needs */
    size_t limbs;  /* how many limbs an inverse writes */
    size_t bytes;  /* of workspace */
} Plan;

enum { TRANSFORM_MIN_LIMBS = 66, TRANSFORM_MAX_LENGTH = 1 << 22 };

/* What a processor offers. Each includes those before: vectors with FMA, AVX-512, and its integer products. */
enum { NO_VECTORS, WITH_VECTORS, WITH_AVX512, WITH_IFMA };

/* Fills the tables, once. Returns what it will use, up to `most`. After NO_VECTORS, nothing else may be called. */
int transform_setup(int most);

/* Plans for results of up to `limbs` limbs. Returns 0 where GMP should multiply instead. */
int transform_plan(Plan *plan, size_t limbs, int operands);

/* The workspace, which the caller frees, or NULL. */
void *transform_allocate(const Plan *plan);

void transform_forward(const Plan *plan, void *workspace, int operand, const void *limbs, size_t count);
void transform_combine(const Plan *plan, void *workspace);

/* In place of that, for a plain product: operand 0 is multiplied by operand 1. */
void transform_multiply(const Plan *plan, void *workspace);

/* LEFT_TOP gives the numerator and LEFT_BOTTOM the denominator. */
void transform_inverse(const Plan *plan, void *workspace, int operand, void *limbs);

#endif
