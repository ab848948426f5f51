// The Jacobian of engines/fem/models/k_epsilon/forms.py, which a test holds equal to it. The residual of a cell
// is written once more, on numbers that carry their derivatives by the cell's 24 unknowns.
// Unknowns are listed component by component: u, v, w, p, ln k, ln epsilon, at four vertices each.
#include <cmath>
#include <cstdint>
#include <initializer_list>

namespace {

constexpr int UNKNOWNS = 24, PRESSURE = 3, LOG_K = 4, LOG_EPSILON = 5;

#define EACH _Pragma("omp simd") for (int i = 0; i < UNKNOWNS; ++i)

struct Dual {
  double value, by[UNKNOWNS];
};

INLINE Dual chain(double value, double slope, const Dual& a) {
  Dual result;
  result.value = value;
  EACH result.by[i] = slope * a.by[i];
  return result;
}

INLINE Dual chain(double value, double by_a, const Dual& a, double by_b, const Dual& b) {
  Dual result;
  result.value = value;
  EACH result.by[i] = by_a * a.by[i] + by_b * b.by[i];
  return result;
}

INLINE Dual operator+(const Dual& a, const Dual& b) { return chain(a.value + b.value, 1, a, 1, b); }
INLINE Dual operator-(const Dual& a, const Dual& b) { return chain(a.value - b.value, 1, a, -1, b); }
INLINE Dual operator+(const Dual& a, double b) { return chain(a.value + b, 1, a); }
INLINE Dual operator*(double a, const Dual& b) { return chain(a * b.value, a, b); }
INLINE Dual operator*(const Dual& a, const Dual& b) {
  return chain(a.value * b.value, b.value, a, a.value, b);
}
INLINE Dual operator/(double a, const Dual& b) {
  const double inverse = 1 / b.value;
  return chain(a * inverse, -a * inverse * inverse, b);
}
INLINE Dual exp(const Dual& a) {
  const double value = std::exp(a.value);
  return chain(value, value, a);
}
INLINE Dual sqrt(const Dual& a) {
  const double value = std::sqrt(a.value);
  return chain(value, 0.5 / value, a);
}
using std::exp;
using std::sqrt;

template <class A, class B>
INLINE B dot(const A* a, const B* b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

// The sum of one component's values at the vertices, times `weights`.
INLINE void combine(const double* state, int component, const double* weights, double& sum) {
  sum = 0;
  for (int a = 0; a < 4; ++a) sum += weights[a] * state[4 * component + a];
}

INLINE void combine(const double* state, int component, const double* weights, Dual& sum) {
  combine(state, component, weights, sum.value);
  EACH sum.by[i] = 0;
  for (int a = 0; a < 4; ++a) sum.by[4 * component + a] = weights[a];
}

// The flow at the centre of a cell.
template <class Number>
struct Centre {
  double volume, basis[3][4];  // basis[j][a] is d phi_a / dx_j.
  Number value[6], slope[6][3], time_scale, k, eddy, delay;

  INLINE Centre(const double* state, const double* corners, double viscosity) {
    measure(corners);
    constexpr double quarters[4] = {0.25, 0.25, 0.25, 0.25};
    for (int c = 0; c < 6; ++c) {
      combine(state, c, quarters, value[c]);
      for (int j = 0; j < 3; ++j) combine(state, c, basis[j], slope[c][j]);
    }
    time_scale = exp(value[LOG_K] - value[LOG_EPSILON]), k = exp(value[LOG_K]);
    const Number shear = dot(slope[0], slope[0]) + dot(slope[1], slope[1]) + dot(slope[2], slope[2]);
    constexpr double f_0 = C_R / (C_R - 1);
    const Number root = sqrt(4 * f_0 * (f_0 - 1) * C_MU * (time_scale * time_scale * shear) + 1.0);
    eddy = (2 * f_0 * C_MU / (root + 1.0)) * k * time_scale;

    double metric[3][3] = {}, size = 0;
    Number stretched[3];
    for (int i = 0; i < 3; ++i) {
      for (int j = 0; j < 3; ++j) {
        for (int a = 0; a < 4; ++a) metric[i][j] += 0.5 * basis[i][a] * basis[j][a];
        size += metric[i][j] * metric[i][j];
      }
      stretched[i] = dot(metric[i], value);
    }
    const Number total = eddy + viscosity;
    delay = 1.0 / sqrt(4.0 * dot(value, stretched) + 36 * size * (total * total));
  }

  INLINE void measure(const double* corners) {
    double edge[3][3], cofactor[3][3];
    for (int a = 0; a < 3; ++a)
      for (int j = 0; j < 3; ++j) edge[a][j] = corners[3 * (a + 1) + j] - corners[j];
    for (int a = 0; a < 3; ++a)
      for (int j = 0; j < 3; ++j) {
        const double *b = edge[(a + 1) % 3], *c = edge[(a + 2) % 3];
        cofactor[a][j] = b[(j + 1) % 3] * c[(j + 2) % 3] - b[(j + 2) % 3] * c[(j + 1) % 3];
      }
    const double determinant = dot(edge[0], cofactor[0]), inverse = 1 / determinant;
    volume = std::fabs(determinant) / 6;
    for (int j = 0; j < 3; ++j) {
      for (int a = 0; a < 3; ++a) basis[j][a + 1] = cofactor[a][j] * inverse;
      basis[j][0] = -basis[j][1] - basis[j][2] - basis[j][3];
    }
  }
};

// The rows of one component, whose integrand is source phi + flux . grad phi.
INLINE void put_rows(const Centre<Dual>& at, int component, const Dual& source, const Dual* flux,
                     double* __restrict tensor) {
  for (int a = 0; a < 4; ++a) {
    double* __restrict row = tensor + (4 * component + a) * UNKNOWNS;
    EACH row[i] = at.volume * (0.25 * source.by[i] + at.basis[0][a] * flux[0].by[i] +
                               at.basis[1][a] * flux[1].by[i] + at.basis[2][a] * flux[2].by[i]);
  }
}

// The coefficients: state, viscosity, body force, the wind's cosine and sine, rotor force.
// `leaning` is 1 to differentiate the upwinded test functions too, or 0 to hold them still.
VECTORISED void differentiate(double* tensor, const double* const* coefficients,
                              const double* corners, double leaning) {
  const double viscosity = *coefficients[1], body_force = *coefficients[2];
  const double pull[3] = {body_force * *coefficients[3], body_force * *coefficients[4], 0};
  const Centre<Dual> at(coefficients[0], corners, viscosity);
  const Dual *velocity = at.value, delay = chain(at.delay.value, leaning, at.delay);
  Dual upwind[3];
  for (int j = 0; j < 3; ++j) upwind[j] = chain(velocity[j].value, leaning, velocity[j]);

  Dual flux[3], drift[3], strain[3][3];  // Twice the strain rate.
  const Dual total = at.eddy + viscosity;
  for (int c = 0; c < 3; ++c) {
    const Dual source = dot(at.slope[c], velocity) + -pull[c];
    drift[c] = delay * (source + at.slope[PRESSURE][c] + -coefficients[5][c]);
    for (int j = 0; j < 3; ++j) {
      strain[c][j] = at.slope[c][j] + at.slope[j][c];
      flux[j] = total * strain[c][j] + drift[c] * upwind[j];
    }
    flux[c] = flux[c] - at.value[PRESSURE];
    put_rows(at, c, source, flux, tensor);
  }
  put_rows(at, PRESSURE, at.slope[0][0] + at.slope[1][1] + at.slope[2][2], drift, tensor);

  const Dual squares = dot(strain[0], strain[0]) + dot(strain[1], strain[1]) + dot(strain[2], strain[2]);
  const Dual gain = at.eddy * squares * (0.5 / at.k), loss = 1.0 / at.time_scale;
  for (int c : {LOG_K, LOG_EPSILON}) {
    const Dual* slope = at.slope[c];
    const Dual diffusivity = 1 / (c == LOG_K ? SIGMA_K : SIGMA_EPSILON) * at.eddy + viscosity;
    const Dual made = (c == LOG_K ? 1 : C_1) * gain - (c == LOG_K ? 1 : C_2) * loss;
    const Dual transport = dot(velocity, slope) - diffusivity * dot(slope, slope) - made;
    const Dual delayed = delay * transport;
    for (int j = 0; j < 3; ++j) flux[j] = diffusivity * slope[j] + delayed * upwind[j];
    put_rows(at, c, transport, flux, tensor);
  }
}

}  // namespace

extern "C" {

void tabulate(double* tensor, const double* const* coefficients, const double* corners) {
  differentiate(tensor, coefficients, corners, 1);
}

void tabulate_roughly(double* tensor, const double* const* coefficients, const double* corners) {
  differentiate(tensor, coefficients, corners, 0);
}

// For each cell: what SUPG and PSPG add to its 24 test functions, as (unknown, axis of a force).
void upwind_tests(std::int64_t cells, const double* states, const double* corners, double viscosity,
                  double* tests) {
  for (std::int64_t cell = 0; cell < cells; ++cell, tests += 3 * UNKNOWNS) {
    const Centre<double> at(states + UNKNOWNS * cell, corners + 12 * cell, viscosity);
    for (int a = 0; a < 4; ++a) {
      const double slope[3] = {at.basis[0][a], at.basis[1][a], at.basis[2][a]};
      for (int j = 0; j < 3; ++j) {
        tests[3 * (4 * j + a) + j] = at.delay * dot(at.value, slope);
        tests[3 * (4 * PRESSURE + a) + j] = at.delay * slope[j];
      }
    }
  }
}
}
