/* Plays a script on one contestant, and times each step as the least of several passes.
 *
 * Both files hold doubles. A script's record is its kind, its length and its values. The results
 * have for each step its nanoseconds, those of timing nothing, whether it was solved, its
 * iterations, the length of its answer, and the answer.
 */
#define _POSIX_C_SOURCE 200809L

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "contestant.h"

enum { SET_UP, STEP };
enum { RECORD_HEADER = 2 };

typedef struct {
    double *values;
    size_t length;
} script;

typedef struct {
    double step, clock;
} timing;

static void *required(void *pointer, const char *what)
{
    if (pointer == NULL) {
        perror(what);
        exit(EXIT_FAILURE);
    }
    return pointer;
}

static script read_script(const char *path)
{
    FILE *file = required(fopen(path, "rb"), path);
    fseek(file, 0, SEEK_END);
    const size_t bytes = (size_t)ftell(file);
    rewind(file);
    script read = {required(malloc(bytes), "malloc"), 0};
    read.length = fread(read.values, sizeof(double), bytes / sizeof(double), file);
    fclose(file);
    return read;
}

static int64_t nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static timing timed_step(const double *values, size_t count)
{
    nanoseconds(); /* so that the clock's code is as warm for nothing as for the step */
    const int64_t first = nanoseconds();
    const int64_t second = nanoseconds();
    contestant_step(values, count);
    const int64_t third = nanoseconds();
    return (timing){(double)(third - second), (double)(second - first)};
}

static void write_result(FILE *results, timing least)
{
    const outcome last = contestant_outcome();
    const double header[] = {least.step, least.clock, last.is_solved, last.iterations,
                             (double)last.length};
    fwrite(header, sizeof header, 1, results);
    fwrite(last.answer, sizeof(double), last.length, results);
}

/* Lowers each step's `least` time. `arguments` has room for any record, and `results` may be NULL. */
static void play(script played, double *arguments, timing *least, int is_first, FILE *results)
{
    for (size_t at = 0; at < played.length;) {
        const int kind = (int)played.values[at];
        const size_t count = (size_t)played.values[at + 1];
        const double *values = played.values + at + RECORD_HEADER;
        at += RECORD_HEADER + count;
        if (kind == SET_UP) {
            contestant_set_up(values, count);
            continue;
        }
        /* A real caller has just computed the arguments, so they are in the cache. */
        memcpy(arguments, values, count * sizeof(double));
        const timing taken = timed_step(arguments, count);
        least->step = is_first ? taken.step : fmin(least->step, taken.step);
        least->clock = is_first ? taken.clock : fmin(least->clock, taken.clock);
        if (results != NULL) {
            write_result(results, *least);
        }
        least++;
    }
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        fprintf(stderr, "usage: %s SCRIPT PASSES [RESULTS]\n", argv[0]);
        return EXIT_FAILURE;
    }
    const script played = read_script(argv[1]);
    const int passes = atoi(argv[2]);
    FILE *results = argc > 3 ? required(fopen(argv[3], "wb"), argv[3]) : NULL;
    double *arguments = required(calloc(played.length, sizeof(double)), "calloc");
    timing *least = required(calloc(played.length / RECORD_HEADER, sizeof(timing)), "calloc");

    for (int pass = 1; pass <= passes; pass++) {
        play(played, arguments, least, pass == 1, pass == passes ? results : NULL);
    }

    free(least);
    free(arguments);
    free(played.values);
    return results == NULL || fclose(results) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
