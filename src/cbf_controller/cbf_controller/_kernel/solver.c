/* The problem of _safety/socp.py, solved by cutting planes.
 *
 * With the slacks eliminated it is one convex function of two variables on a rectangle. A
 * subgradient at the centroid of a polygon that holds the minimum cuts away at least 4/9 of its
 * area, whatever the cones are. So there is no degenerate case and no way not to converge. */
#include <stdlib.h>

#include "kernel.h"

enum { MOST_CUTS = 160 };
#define VIOLATED -1e-7
#define FINE 1e-9 /* of the scale: the size of polygon that ends the search */
#define SNAP 1e-5

/* In x = u / scale: the slack is mean·[1, x] - sqrt([1, x]·gram·[1, x]). */
typedef struct {
  double mean[3], gram[3][3];
} Cone;
typedef struct {
  Cone *cones;
  size_t count;
  Point wish;
  double penalty;
} Cost;

static Cone scaled_cone(const Cones *cones, size_t index, const double scale[2]) {
  const double unit[3] = {1, scale[0], scale[1]}, *row = cones->spread + 3 * index * cones->rows;
  Cone cone = {0};
  for (size_t left = cones->rows; left; left--, row += 3)
    for (int i = 0; i < 3; i++)
      for (int j = 0; j < 3; j++) cone.gram[i][j] += row[i] * row[j];
  for (int i = 0; i < 3; i++) {
    cone.mean[i] = cones->mean[3 * index + i] * unit[i];
    for (int j = 0; j < 3; j++)
      cone.gram[i][j] *= cones->factor * cones->factor * unit[i] * unit[j];
  }
  return cone;
}

/* The violation, or 0; its subgradient is added to `slope`. */
static inline double violation(const Cone *cone, Point x, Point *slope) {
  double product[3];
  for (int i = 0; i < 3; i++)
    product[i] = cone->gram[i][0] + cone->gram[i][1] * creal(x) + cone->gram[i][2] * cimag(x);
  const Point gain = CMPLX(cone->mean[1], cone->mean[2]), widening = CMPLX(product[1], product[2]);
  double mean = cone->mean[0] + dot(gain, x), variance = product[0] + dot(widening, x);
  if (mean >= 0 && mean * mean >= variance) return 0;
  double deviation = sqrt(most(variance, 0));
  *slope += (deviation > 0 ? widening * (1 / deviation) : 0) - gain;
  return deviation - mean;
}

static double cost_at(const Cost *cost, Point x, Point *slope) {
  double sum = 0;
  Point push = 0;
  for (size_t index = 0; index < cost->count; index++)
    sum += violation(cost->cones + index, x, &push);
  *slope = 2 * (x - cost->wish) + cost->penalty * push;
  return dot(x - cost->wish, x - cost->wish) + cost->penalty * sum;
}

/* The centroid, or the middle of a polygon that has no area to speak of. */
static Point middle(const Point *corners, int count, double *size) {
  double area = 0, farthest = 0;
  Point moment = 0, ends[2] = {0, 0};
  for (int i = 1; i < count; i++) {
    Point a = corners[i - 1] - corners[0], b = corners[i] - corners[0];
    area += cross(a, b), moment += cross(a, b) * (a + b);
    if (dot(b, b) > farthest) farthest = dot(b, b), ends[0] = b;
  }
  *size = farthest;
  if (area > 1e-13 * farthest) return corners[0] + moment * (1 / (3 * area));
  for (int i = 1; i < count; i++)
    if (dot(corners[i] - corners[0], ends[0]) < dot(ends[1], ends[0]))
      ends[1] = corners[i] - corners[0];
  return corners[0] + (ends[0] + ends[1]) / 2;
}

/* What lies downhill of x. Returns its number of corners, which is at most one more. */
static int cut(const Point *corners, int count, Point x, Point slope, Point *kept) {
  int made = 0;
  Point from = corners[count - 1];
  double before = dot(from - x, slope);
  for (int i = 0; i < count && made <= count; i++) {
    double height = dot(corners[i] - x, slope);
    if (before * height < 0)
      kept[made++] = from + (corners[i] - from) * (before / (before - height));
    if (height <= 0) kept[made++] = corners[i];
    from = corners[i], before = height;
  }
  return made;
}

static Point minimise(const Cost *cost, const Point box[4], Point start) {
  Point polygons[2][2 * MOST_CUTS + 6], slope, best = start;
  double lowest = cost_at(cost, start, &slope), size = INFINITY;
  int count = cut(box, 4, start, slope, polygons[0]);
  for (int turn = 0; turn < MOST_CUTS && count && size > FINE * FINE; turn++) {
    const Point *corners = polygons[turn % 2], x = middle(corners, count, &size);
    double value = cost_at(cost, x, &slope);
    if (value <= lowest) lowest = value, best = x;
    count = cut(corners, count, x, slope, polygons[1 - turn % 2]);
  }
  return best;
}

/* A part that the search has left a hair from a bound, the wish or zero is meant to be just that.
 */
static void snap(const Cost *cost, const Objective *o, double command[2]) {
  Point slope;
  for (int axis = 0; axis < 2; axis++) {
    const double marks[] = {o->lower[axis], o->upper[axis], o->wish[axis], 0};
    for (int i = 0; i < 4; i++) {
      double found = command[axis], mark = clip(marks[i], o->lower[axis], o->upper[axis]);
      if (fabs(mark - found) > SNAP * o->scale[axis]) continue;
      double before =
          cost_at(cost, CMPLX(command[0] / o->scale[0], command[1] / o->scale[1]), &slope);
      command[axis] = mark;
      if (cost_at(cost, CMPLX(command[0] / o->scale[0], command[1] / o->scale[1]), &slope) <
          before + 1e-4)
        break;
      command[axis] = found;
    }
  }
}

Outcome solve_cones(const Cones *cones, const Objective *o, double command[2]) {
  for (int axis = 0; axis < 2; axis++)
    command[axis] = clip(o->wish[axis], o->lower[axis], o->upper[axis]);
  double worst = INFINITY, sum = o->wish[0] + o->wish[1] + command[0] + command[1];
  for (size_t index = 0; index < cones->count; index++) {
    double mean, deviation;
    cone_moments(cones, index, command, &mean, &deviation);
    worst = least(worst, mean - cones->factor * deviation), sum += mean - cones->factor * deviation;
  }
  if (!isfinite(sum)) return NOT_FINITE;
  if (worst >= VIOLATED) return SOLVED;

  const double v = o->scale[0], w = o->scale[1];
  const Point box[4] = {
      CMPLX(o->lower[0] / v, o->lower[1] / w), CMPLX(o->upper[0] / v, o->lower[1] / w),
      CMPLX(o->upper[0] / v, o->upper[1] / w), CMPLX(o->lower[0] / v, o->upper[1] / w)};
  Cost cost = {malloc(cones->count * sizeof(Cone)), 0, CMPLX(o->wish[0] / v, o->wish[1] / w),
               o->penalty};
  if (!cost.cones) return NO_MEMORY;
  /* A slack is concave, so a cone that holds at the corners holds everywhere. */
  for (size_t index = 0; index < cones->count; index++) {
    Cone cone = scaled_cone(cones, index, o->scale);
    Point unused = 0;
    for (int corner = 0; corner < 4; corner++)
      if (violation(&cone, box[corner], &unused) > 0) {
        cost.cones[cost.count++] = cone;
        break;
      }
  }
  Point best = minimise(&cost, box, CMPLX(command[0] / v, command[1] / w));
  command[0] = clip(creal(best) * v, o->lower[0], o->upper[0]);
  command[1] = clip(cimag(best) * w, o->lower[1], o->upper[1]);
  snap(&cost, o, command);
  free(cost.cones);
  return SOLVED;
}
