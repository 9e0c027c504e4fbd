/* ---- Algebra ------------------------------------------------------------------------------------
 *
 * A matrix is stored in panels of four rows, each column by column, with rows of zeros to fill the
 * last. A product then works on as many rows at once as the processor has `lanes`. Where it has no
 * vector unit, or the compiler is neither GCC nor Clang, the same code runs in one lane.
 */

typedef tube_mpc_real real;

enum { PANEL = 4 };
#define PADDED(count) (((count) + PANEL - 1) / PANEL * PANEL)

#ifdef __GNUC__
#define OUT_OF_LINE static __attribute__((noinline))
#else
#define OUT_OF_LINE static
#endif

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__)) && !defined(TUBE_MPC_NO_SIMD)
#define HAS_VECTORS
#endif

/* Inlined, a kernel's sizes are constants, and its loops unroll. At -O0 it only costs stack. */
#if defined(HAS_VECTORS) && defined(__OPTIMIZE__)
#define KERNEL static inline __attribute__((always_inline))
#else
#define KERNEL static inline
#endif

#ifdef HAS_VECTORS

#ifdef __AVX__
#define VECTOR_BYTES (PANEL * sizeof(real))
#else
#define VECTOR_BYTES 16
#endif
#define ALIGNED __attribute__((aligned(VECTOR_BYTES)))

typedef real lanes __attribute__((vector_size(VECTOR_BYTES), aligned(sizeof(real))));
typedef EXPORTED(WIDE_AS_REAL) lane_ids __attribute__((vector_size(VECTOR_BYTES)));
enum { LANES = VECTOR_BYTES / sizeof(real) };
#define LANE(vector, lane) (vector)[lane]

typedef struct {
    lanes value;
    lane_ids id;
} lane_maxima;

KERNEL void raise_maxima(lane_maxima *maxima, lanes value, int32_t id)
{
    const lane_ids is_higher = (lane_ids)(value > maxima->value);
    maxima->value = (lanes)(((lane_ids)value & is_higher) | ((lane_ids)maxima->value & ~is_higher));
    maxima->id = (id & is_higher) | (maxima->id & ~is_higher);
}

#else

#define ALIGNED

typedef real lanes;
enum { LANES = 1 };
#define LANE(vector, lane) (vector)

typedef struct {
    lanes value;
    int32_t id;
} lane_maxima;

KERNEL void raise_maxima(lane_maxima *maxima, lanes value, int32_t id)
{
    if (value > maxima->value) {
        maxima->value = value;
        maxima->id = id;
    }
}

#endif

KERNEL lanes load(const real *from) { return *(const lanes *)from; }
KERNEL void store(real *to, lanes value) { *(lanes *)to = value; }

KERNEL real smaller(real a, real b) { return a < b ? a : b; }
KERNEL real larger(real a, real b) { return a > b ? a : b; }
KERNEL real magnitude(real a) { return larger(-a, a); }
/* NaN comes out as `lowest`. */
KERNEL real clip(real a, real lowest, real highest) { return smaller(larger(a, lowest), highest); }

KERNEL void copy(real *to, const real *from, int count)
{
    memcpy(to, from, (size_t)count * sizeof(real));
}

KERNEL void clear(real *vector, int count) { memset(vector, 0, (size_t)count * sizeof(real)); }

/* Whether no entry is NaN or beyond `most`. */
KERNEL bool is_within(const real *vector, int count, real most)
{
    bool within = true;
    for (int i = 0; i < count; i++) {
        within &= magnitude(vector[i]) <= most;
    }
    return within;
}

/* Here and in add_multiple, `count` is padded. */
KERNEL real dot(const real *a, const real *b, int count)
{
    lanes sums = {0};
    for (int i = 0; i < count; i += LANES) {
        sums += load(a + i) * load(b + i);
    }
    real sum = LANE(sums, 0);
    for (int lane = 1; lane < LANES; lane++) {
        sum += LANE(sums, lane);
    }
    return sum;
}

KERNEL void add_multiple(real *to, real factor, const real *vector, int count)
{
    for (int i = 0; i < count; i += LANES) {
        store(to + i, load(to + i) + factor * load(vector + i));
    }
}

/* The first entry of a row. The others follow at every PANEL. */
KERNEL const real *row_of(const real *matrix, int row, int columns)
{
    return matrix + (row & ~(PANEL - 1)) * columns + (row & (PANEL - 1));
}

/* One entry of matrix * vector. */
KERNEL real row_product(const real *matrix, int row, const real *vector, int columns)
{
    const real *entry = row_of(matrix, row, columns);
    real sum = 0;
    for (int j = 0; j < columns; j++) {
        sum += entry[j * PANEL] * vector[j];
    }
    return sum;
}

/* to += factor * a row of the matrix. */
KERNEL void add_row(real *to, real factor, const real *matrix, int row, int columns)
{
    const real *entry = row_of(matrix, row, columns);
    for (int j = 0; j < columns; j++) {
        to[j] += factor * entry[j * PANEL];
    }
}

/* The entries of matrix * vector from `row` on, one in each lane. */
KERNEL lanes lane_product(const real *matrix, int row, const real *vector, int columns)
{
    const real *entry = row_of(matrix, row, columns);
    lanes even = load(entry) * vector[0]; /* two sums, so that neither waits for the other */
    if (columns == 1) {
        return even;
    }
    lanes odd = load(entry + PANEL) * vector[1];
    int j = 2;
    for (; j + 1 < columns; j += 2) {
        even += load(entry + j * PANEL) * vector[j];
        odd += load(entry + (j + 1) * PANEL) * vector[j + 1];
    }
    if (j < columns) {
        even += load(entry + j * PANEL) * vector[j];
    }
    return even + odd;
}

/* to += factor * matrix * vector. `to` is padded. */
KERNEL void add_product(real *restrict to, real factor, const real *matrix, const real *vector,
                        int rows, int columns)
{
    for (int row = 0; row < rows; row += LANES) {
        store(to + row, load(to + row) + factor * lane_product(matrix, row, vector, columns));
    }
}
