/* Signed distances, point by point. dadee_core/_geometry/distance.py gives the same for whole
 * grids. */
#include "kernel.h"

#define TINY 1e-12

static double from_circle(Point offset, double radius, Point *normal) {
  offset += TINY;
  double reach = length(offset);
  *normal = offset / reach;
  return reach - radius;
}

/* Steps along the circle of curvature, and measures to the tangent where that ends. */
WIDE static void from_ellipse(const Shape *shape, const Point *points, size_t count,
                              double *distances, Point *normals) {
  const double a = shape->a, b = shape->b, by_a = 1 / a, by_b = 1 / b, focal = a * a - b * b;
  double x[BATCH], y[BATCH], c[BATCH],
      s[BATCH]; /* the point, and the cosine and sine of the rim's */
  for (size_t i = 0; i < count; i++) {
    normals[i] = (points[i] - shape->center) * conj(shape->heading);
    x[i] = fabs(creal(normals[i])), y[i] = fabs(cimag(normals[i])), c[i] = s[i] = M_SQRT1_2;
  }
  for (int left = a <= 2 * b && b <= 2 * a ? 3 : 6; left; left--)
    for (size_t i = 0; i < count; i++) {
      double px = focal * by_a * c[i] * c[i] * c[i], py = -focal * by_b * s[i] * s[i] * s[i];
      double rx = a * c[i] - px, ry = b * s[i] - py, qx = x[i] - px, qy = y[i] - py;
      double reach = sqrt((rx * rx + ry * ry) / (qx * qx + qy * qy + TINY * TINY));
      double u = (px + qx * reach) * by_a, v = (py + qy * reach) * by_b;
      u = (u + fabs(u)) / 2 + TINY, v = (v + fabs(v)) / 2 + TINY;
      double shrink = 1 / sqrt(u * u + v * v);
      c[i] = u * shrink, s[i] = v * shrink;
    }
  for (size_t i = 0; i < count; i++) {
    Point n = CMPLX(c[i] * by_a, s[i] * by_b), local = normals[i];
    n *= 1 / length(n);
    distances[i] = dot(n, CMPLX(x[i] - a * c[i], y[i] - b * s[i]));
    normals[i] =
        CMPLX(copysign(creal(n), creal(local)), copysign(cimag(n), cimag(local))) * shape->heading;
  }
}

double from_polygon(const Point *corners, size_t count, Point point, Point *normal) {
  double nearest = INFINITY, sign = 1;
  Point away = NAN, along = NAN;
  for (size_t i = 0; i < count; i++) {
    Point start = corners[i], end = corners[i + 1 < count ? i + 1 : 0];
    Point edge = end - start, offset = point - start;
    Point gap = offset - clip(dot(offset, edge) / most(TINY, dot(edge, edge)), 0, 1) * edge;
    if (dot(gap, gap) < nearest) nearest = dot(gap, gap), away = gap, along = edge;
    bool above = cimag(point) >= cimag(start);
    if (above != (cimag(point) >= cimag(end)) && above == (cross(edge, offset) > 0)) sign = -sign;
  }
  nearest = length(away);
  *normal = nearest > TINY ? sign * away / nearest : -I * along / length(along);
  return sign * nearest;
}

/* Searching in single precision, from the first point, is good to a micrometre or so. */
WIDE static void from_cloud(const Obstacles *o, const Point *points, size_t count,
                            double *distances, Point *normals) {
  float x[BATCH], y[BATCH], nearest[BATCH];
  int found[BATCH] = {0};
  for (size_t i = 0; i < count; i++)
    x[i] = creal(points[i] - points[0]), y[i] = cimag(points[i] - points[0]), nearest[i] = INFINITY;
  for (int at = 0; at < (int)o->cloud_count; at++) {
    const float cx = creal(o->cloud[at] - points[0]), cy = cimag(o->cloud[at] - points[0]);
    for (size_t i = 0; i < count; i++) {
      float square = (x[i] - cx) * (x[i] - cx) + (y[i] - cy) * (y[i] - cy);
      found[i] += (at - found[i]) & -(square < nearest[i]);
      nearest[i] = square < nearest[i] ? square : nearest[i];
    }
  }
  for (size_t i = 0; i < count; i++)
    distances[i] = from_circle(points[i] - o->cloud[found[i]], 0, normals + i);
}

static void from_shape(const Obstacles *o, const Shape *shape, const Point *points, size_t count,
                       double *distances, Point *normals) {
  if (!shape->corners && shape->a != shape->b)
    from_ellipse(shape, points, count, distances, normals);
  else
    for (size_t i = 0; i < count; i++)
      distances[i] = shape->corners ? from_polygon(o->corners + (size_t)shape->first_corner,
                                                   shape->corners, points[i], normals + i)
                                    : from_circle(points[i] - shape->center, shape->a, normals + i);
  for (size_t i = 0; i < count; i++) distances[i] *= shape->side, normals[i] *= shape->side;
}

void signed_distances(const Obstacles *obstacles, size_t index, const Point *points, size_t count,
                      double *distances, Point *normals) {
  for (size_t at = 0; at < count; at += BATCH) {
    const size_t some = least(count - at, BATCH);
    if (index == obstacles->shape_count)
      from_cloud(obstacles, points + at, some, distances + at, normals + at);
    else
      from_shape(obstacles, obstacles->shapes + index, points + at, some, distances + at,
                 normals + at);
  }
}

void nearest_distances(const Obstacles *obstacles, const Point *points, size_t count,
                       double *distances, Point *normals) {
  for (size_t i = 0; i < count; i++) distances[i] = INFINITY, normals[i] = 0;
  for (size_t at = 0; at < count; at += BATCH)
    for (size_t index = 0; index < obstacle_count(obstacles); index++) {
      const size_t some = least(count - at, BATCH);
      double gaps[BATCH];
      Point away[BATCH];
      signed_distances(obstacles, index, points + at, some, gaps, away);
      for (size_t i = 0; i < some; i++)
        if (gaps[i] < distances[at + i]) distances[at + i] = gaps[i], normals[at + i] = away[i];
    }
}
