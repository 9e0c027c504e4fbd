/* What replay.c needs of a contestant. Each adapter says what its records hold. */
#ifndef CONTESTANT_H
#define CONTESTANT_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int is_solved;
    int iterations;
    const double *answer;
    size_t length;
} outcome;

/* Starts anew, and is not timed. The values stay valid until the program ends. */
void contestant_set_up(const double *values, size_t count);

/* The call that is timed. */
void contestant_step(const double *values, size_t count);

/* Says how the last step went, and is not timed. */
outcome contestant_outcome(void);

#ifdef __cplusplus
}
#endif

#endif
