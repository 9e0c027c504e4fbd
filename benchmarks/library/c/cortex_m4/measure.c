/* Replays runs on the controller, and notes each step's instructions and the deepest stack.
 *
 * Both files are the host's, and hold floats. In `script` a run is its numbers of samples and of
 * steps, the samples, and each step's x and reference. `results` gets each step's instructions,
 * status and u, and at last the bytes of stack that the deepest call took.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "controller.h"

#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define ENABLE_ON_CORE_CLOCK 5u
#define SYSTICK_MASK 0xFFFFFFu /* it counts down in 24 bits */
#define CALIBRATION_LOOPS 1000000u

#define PAINT 0xC5C5C5C5u
#define PAINTED_WORDS 16384
#define REFERENCE_SIZE (CONTROLLER_ROWS * CONTROLLER_OUTPUTS)

/* These work below the stack pointer, so they must have no frame of their own. */
#define FRAMELESS static inline __attribute__((always_inline))

static controller_instance controller;
static FILE *script, *results;
static float instructions_per_tick;
static int deepest_words;

FRAMELESS volatile uint32_t *stack_pointer(void)
{
    uint32_t *pointer;
    __asm volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

FRAMELESS void paint_stack(void)
{
    volatile uint32_t *top = stack_pointer();
    for (int depth = 1; depth <= PAINTED_WORDS; depth++) {
        top[-depth] = PAINT;
    }
}

FRAMELESS void note_stack_depth(void)
{
    volatile uint32_t *top = stack_pointer();
    int depth = PAINTED_WORDS;
    while (depth > deepest_words && top[-depth] == PAINT) {
        depth--;
    }
    deepest_words = depth;
}

static uint32_t ticks_since(uint32_t start) { return (start - SYSTICK_VALUE) & SYSTICK_MASK; }

/* With -icount, QEMU's time is a count of instructions. A loop of known length gives the scale. */
static void start_counter(void)
{
    SYSTICK_RELOAD = SYSTICK_MASK;
    SYSTICK_VALUE = 0;
    SYSTICK_CONTROL = ENABLE_ON_CORE_CLOCK;
    uint32_t left = CALIBRATION_LOOPS;
    const uint32_t start = SYSTICK_VALUE;
    __asm volatile("1: subs %0, #1\n bne 1b" : "+r"(left) : : "cc");
    instructions_per_tick = 2.0f * CALIBRATION_LOOPS / (float)ticks_since(start);
}

static void require(int condition, const char *failure)
{
    if (!condition) {
        puts(failure);
        exit(EXIT_FAILURE);
    }
}

static void read_floats(float *values, size_t count)
{
    require(fread(values, sizeof(float), count, script) == count, "the script ends early");
}

static void start_run(int32_t count)
{
    const size_t length = (size_t)count * CONTROLLER_DISTURBANCES;
    float *samples = malloc((length + 1) * sizeof(float));
    require(samples != NULL, "the samples do not fit");
    read_floats(samples, length);
    paint_stack();
    controller_init(&controller);
    controller_learn(&controller, samples, count);
    note_stack_depth();
    free(samples);
}

static void step(void)
{
    float given[CONTROLLER_STATES + REFERENCE_SIZE], found[2 + CONTROLLER_INPUTS];
    read_floats(given, CONTROLLER_STATES + REFERENCE_SIZE);
    const float *reference = REFERENCE_SIZE > 0 ? given + CONTROLLER_STATES : NULL;

    paint_stack();
    const uint32_t start = SYSTICK_VALUE;
    const controller_status status =
        controller_step(&controller, given, NULL, reference, NULL, found + 2);
    const uint32_t ticks = ticks_since(start);
    note_stack_depth();

    found[0] = (float)ticks * instructions_per_tick;
    found[1] = (float)status;
    fwrite(found, sizeof found, 1, results);
}

/* So that the deepest stack covers the whole interface. */
static void call_the_rest(void)
{
    static controller_memory saved;
    static float lower[CONTROLLER_DISTURBANCES], upper[CONTROLLER_DISTURBANCES];
    paint_stack();
    controller_learned(&controller, lower, upper);
    controller_save(&controller, &saved);
    controller_assume(&controller, 0.5f, lower);
    controller_restore(&controller, &saved);
    controller_reset_history(&controller);
    note_stack_depth();
}

int main(void)
{
    script = fopen("script", "rb");
    results = fopen("results", "wb");
    require(script != NULL && results != NULL, "the host's files do not open");
    start_counter();

    float counts[2];
    while (fread(counts, sizeof counts, 1, script) == 1) {
        start_run((int32_t)counts[0]);
        for (int k = 0; k < (int)counts[1]; k++) {
            step();
        }
        call_the_rest();
    }

    require(deepest_words < PAINTED_WORDS, "the stack went beyond the paint");
    const float deepest_bytes = (float)((size_t)deepest_words * sizeof(uint32_t));
    fwrite(&deepest_bytes, sizeof deepest_bytes, 1, results);
    return fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
