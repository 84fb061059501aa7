/* From conditions and an uncertain model to the cones of _paper/cones.py, and their moments. */
#include "kernel.h"

static inline void project(const double g[3], const double *restrict matrix, double *restrict row) {
  for (int j = 0; j < 3; j++)
    row[j] = g[0] * matrix[j] + g[1] * matrix[3 + j] + g[2] * matrix[6 + j];
}

void make_cones(const double *gradients, const double *offsets, const Belief *belief, Cones *out) {
  double *row = out->spread;
  for (size_t cone = 0; cone < out->count; cone++) {
    const double *g = gradients + 3 * cone, squares[3] = {g[0] * g[0], g[1] * g[1], g[2] * g[2]};
    double variances[3];
    project(g, belief->mean, out->mean + 3 * cone);
    out->mean[3 * cone] += offsets[cone];
    for (size_t member = 0; member < belief->members; member++, row += 3)
      project(g, belief->spread + 9 * member, row);
    project(squares, belief->noise, variances);
    for (int i = 0; i < 3; i++, row += 3) row[0] = row[1] = row[2] = 0, row[i] = sqrt(variances[i]);
  }
}

static inline double apply(const double row[3], const double command[2]) {
  return row[0] + row[1] * command[0] + row[2] * command[1];
}

void cone_moments(const Cones *cones, size_t index, const double command[2], double *mean,
                  double *deviation) {
  double variance = 0;
  for (size_t row = index * cones->rows; row < (index + 1) * cones->rows; row++) {
    double part = apply(cones->spread + 3 * row, command);
    variance += part * part;
  }
  *mean = apply(cones->mean + 3 * index, command), *deviation = sqrt(variance);
}
