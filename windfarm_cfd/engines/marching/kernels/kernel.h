// What the generated code is built on. `real` is float, or double where DOUBLE is defined.
// A plane has nz rows of ny cells. Both axes wrap around; walls are in the coefficients.

#include <stdlib.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#ifdef DOUBLE
typedef double real;
typedef long long as_wide;
#define root __builtin_sqrt
#else
typedef float real;
typedef int as_wide;
#define root __builtin_sqrtf
#endif

// Room before each row of a slot for its neighbour across the wrap. It keeps the rows aligned.
enum { HALO = 16 };
// Before slot -1, which is scratch too: room for six transposed planes.
enum { SOLVER_SLOTS = 12 };

#define PLANE_PARAMETERS \
  real *const *arguments, real *work, const long nz, const long ny, const long row, const long plane
#define SLOT(slot) (work + (slot) * plane + HALO)
#define CELL(slot, offset, j) SLOT(slot)[(offset) + (j)]
#define EACH_ROW                                                       \
  for (long k = 0, here = 0, below = (nz - 1) * row, above = row; k < nz; \
       below = here, here = above, above = ++k + 1 < nz ? here + row : 0)
#define EACH_CELL _Pragma("omp simd") for (long j = 0; j < ny; ++j)
#define WRAP(slot) \
  CELL(slot, here, -1) = CELL(slot, here, ny - 1), CELL(slot, here, ny) = CELL(slot, here, 0)
#define SOLVE(axis, ...) solve_##axis(__VA_ARGS__, SLOT(-1), nz, ny, row)

// Thomas's algorithm for n unknowns, `stride` apart, in each of `lanes` systems side by side.
// The solution may take the place of the right-hand side, and `scratch` that of `upper`.
INLINE void thomas(const real *lower, const real *diagonal, const real *upper, const real *side,
                   real *solution, real *scratch, const long n, const long stride,
                   const long lanes) {
#pragma omp simd
  for (long i = 0; i < lanes; ++i) {
    const real pivot = 1 / diagonal[i];
    scratch[i] = upper[i] * pivot;
    solution[i] = side[i] * pivot;
  }
  for (long at = stride; at < n * stride; at += stride)
#pragma omp simd
    for (long i = at; i < at + lanes; ++i) {
      const real pivot = 1 / (diagonal[i] - lower[i] * scratch[i - stride]);
      scratch[i] = upper[i] * pivot;
      solution[i] = (side[i] - lower[i] * solution[i - stride]) * pivot;
    }
  for (long at = (n - 2) * stride; at >= 0; at -= stride)
#pragma omp simd
    for (long i = at; i < at + lanes; ++i) solution[i] -= scratch[i] * solution[i + stride];
}

// The same in place for systems whose ends are linked. All unknowns but the last are a known part
// plus the last one times a `response`.
static void cyclic(const real *lower, const real *diagonal, const real *upper, real *x,
                   real *response, real *scratch, const long n, const long lanes) {
  const long last = (n - 1) * lanes, before = last - lanes;
  for (long i = 0; i < last; ++i)
    response[i] = -(i < lanes ? lower[i] : 0) - (i >= before ? upper[i] : 0);
  thomas(lower, diagonal, upper, response, response, scratch, n - 1, lanes, lanes);
  thomas(lower, diagonal, upper, x, x, scratch, n - 1, lanes, lanes);
  for (long i = 0; i < lanes; ++i) {
    const real a = lower[last + i], c = upper[last + i];
    x[last + i] = (x[last + i] - a * x[before + i] - c * x[i]) /
                  (diagonal[last + i] + a * response[before + i] + c * response[i]);
  }
  for (long at = 0; at < last; at += lanes)
    for (long i = 0; i < lanes; ++i) x[at + i] += response[at + i] * x[last + i];
}

#define SYSTEM                                                                                   \
  const real *lower, const real *diagonal, const real *upper, const real *side, real *solution, \
      real *scratch, const long nz, const long ny, const long row

static void solve_z(SYSTEM) { thomas(lower, diagonal, upper, side, solution, scratch, nz, row, ny); }

enum { TILE = 8 };
typedef real line __attribute__((vector_size(TILE * sizeof(real)), aligned(sizeof(real)), may_alias));
#ifdef __clang__
#define SHUFFLE __builtin_shufflevector
#else
typedef as_wide order __attribute__((vector_size(sizeof(line))));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (order){__VA_ARGS__})
#endif

// Three rounds of interleaving turn a tile's rows into its columns.
INLINE void transpose(const real *from, const long from_row, real *to, const long to_row) {
  line a[TILE], b[TILE];
  for (int i = 0; i < TILE; ++i) a[i] = *(const line *)(from + i * from_row);
#pragma GCC unroll 3
  for (int round = 0; round < 3; ++round) {
    for (int i = 0; i < TILE / 2; ++i) {
      b[2 * i] = SHUFFLE(a[i], a[i + TILE / 2], 0, 8, 1, 9, 2, 10, 3, 11);
      b[2 * i + 1] = SHUFFLE(a[i], a[i + TILE / 2], 4, 12, 5, 13, 6, 14, 7, 15);
    }
    for (int i = 0; i < TILE; ++i) a[i] = b[i];
  }
  for (int i = 0; i < TILE; ++i) *(line *)(to + i * to_row) = a[i];
}

// The plane is transposed, so that its rows are solved side by side. It has a tile's rows at least.
static void solve_y(SYSTEM) {
  const real *planes[] = {lower, diagonal, upper, side};
  const long lanes = (nz + TILE - 1) / TILE * TILE, size = lanes * (ny + TILE);
  real *t = scratch - SOLVER_SLOTS * row * nz;
  // The last tile of a column overlaps the one before it.
#define EACH_TILE                                                                     \
  for (long lane = 0, k = 0; lane < lanes; lane += TILE, k = lane + TILE > nz ? nz - TILE : lane) \
    for (long j = 0; j < ny; j += TILE)
  for (int n = 0; n < 4; ++n)
    EACH_TILE transpose(planes[n] + k * row + j, row, t + n * size + j * lanes + lane, lanes);
  int is_cyclic = 0;
  for (long i = 0; i < lanes; ++i) is_cyclic |= t[i] != 0 || t[2 * size + (ny - 1) * lanes + i] != 0;
  if (is_cyclic)
    cyclic(t, t + size, t + 2 * size, t + 3 * size, t + 4 * size, t + 5 * size, ny, lanes);
  else
    thomas(t, t + size, t + 2 * size, t + 3 * size, t + 3 * size, t + 2 * size, ny, lanes, lanes);
  EACH_TILE transpose(t + 3 * size + j * lanes + lane, lanes, solution + k * row + j, row);
}

// Calls `step` for nx planes. After each, argument n moves on by strides[n] bytes.
// Returns 0 if there is no memory.
INLINE int each_plane(void (*step)(PLANE_PARAMETERS), const long slots, const long count,
                      real **arguments, const long *strides, const long *shape) {
  const long nx = shape[0], nz = shape[1], ny = shape[2];
  // Odd numbers of cache lines, or the rows and slots would compete for the same ones.
  const long row = HALO * ((ny / HALO + 2) | 1), plane = row * (nz | 1);
  real *work = aligned_alloc(64, (SOLVER_SLOTS + 1 + slots) * plane * sizeof(real));
  if (!work) return 0;
#ifdef __SSE2__
  const unsigned mode = _mm_getcsr();
  _mm_setcsr(mode | 0x8040);  // Denormal numbers, far from the rotors, would be slow.
#endif
  for (long i = 0; i < nx; ++i) {
    step(arguments, work + (SOLVER_SLOTS + 1) * plane, nz, ny, row, plane);
    for (long n = 0; n < count; ++n) arguments[n] = (real *)((char *)arguments[n] + strides[n]);
  }
#ifdef __SSE2__
  _mm_setcsr(mode);
#endif
  free(work);
  return 1;
}
