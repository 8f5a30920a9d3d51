/* Runs the floating-point sources without Python or GMP, for another processor. Input and output are raw words. */
#include <stdio.h>
#include <stdlib.h>

#include "closed_form/transform.h"
#include "moments/one_order.h"
#include "series/series.h"

static uint64_t input[1 << 20], output[1 << 20];

/* Four operands of equal length give a numerator and a denominator. */
static size_t add_fractions(size_t words) {
    Plan plan;
    if (!transform_setup(WITH_IFMA) || !transform_plan(&plan, words / 2, OPERANDS)) exit(2);
    void *workspace = transform_allocate(&plan);
    for (int operand = 0; operand < OPERANDS; operand++)
        transform_forward(&plan, workspace, operand, input + operand * words / 4, words / 4);
    transform_combine(&plan, workspace);
    transform_inverse(&plan, workspace, LEFT_TOP, output);
    transform_inverse(&plan, workspace, LEFT_BOTTOM, output + plan.limbs);
    return 2 * plan.limbs;
}

/* A Series and then values of l give I_l and alpha_l for each. */
static size_t sum_series(size_t words) {
    Series series;
    size_t head = sizeof series / 8, count = words - head;
    double *values = malloc(16 * count);
    memcpy(&series, input, sizeof series);
    for (int alpha = 0; alpha < 2; alpha++)
        for (size_t i = 0; i < count; i += SERIES_BLOCK)
            fastest_block()(&series, 3 * alpha, input + head + i, values + alpha * count + i, SERIES_BLOCK);
    memcpy(output, values, 16 * count);
    return 2 * count;
}

/* Triples (l, lower, higher) give K_l by both routines. */
static size_t find_moments(size_t words) {
    static Bessels regular[300], decaying[300];
    for (size_t i = 0; i < words / 3; i++) {
        double given[3], found[2], downward, lower[PAIRS], higher[PAIRS], values[PAIRS];
        memcpy(given, input + 3 * i, sizeof given);
        portable_routines.regular(regular, given[0], given[1]);
        portable_routines.decaying(decaying, given[0], given[2]);
        portable_routines.moments(given[1], given[2], regular, decaying, given[0], given[0], found, &downward, 0);
        for (int p = 0; p < PAIRS; p++) lower[p] = given[1], higher[p] = given[2];
        portable_pairs(given[0], lower, higher, values);
        found[1] = values[i % PAIRS];
        memcpy(output + 2 * i, found, sizeof found);
    }
    return words / 3 * 2;
}

int main(int count, char **arguments) {
    size_t words = fread(input, 8, sizeof input / 8, stdin);
    char task = arguments[count - 1][0];
    words = task == 't' ? add_fractions(words) : task == 's' ? sum_series(words) : find_moments(words);
    return fwrite(output, 8, words, stdout) != words;
}
