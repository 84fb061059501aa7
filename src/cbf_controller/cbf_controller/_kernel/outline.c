/* Distances from the robot's outline to the sensors' points. */
#include "kernel.h"

double beyond(const Outline *o, Point point, double enough) {
  point -= o->middle;
  const double from_box =
      most(fabs(creal(point)) - o->half_length, fabs(cimag(point)) - o->half_width);
  if (is_box(o) || !(from_box <= enough)) return from_box;
  Point normal;
  return o->is_round ? length(point) - o->half_width
                     : from_polygon(o->corners, o->corner_count, point, &normal);
}

static inline void offsets_from_polygon(const Outline *o, const Cloud *restrict places,
                                        Cloud *restrict offsets) {
  const size_t count = places->count;
  int inside[count + 1];
  for (size_t i = 0; i < count; i++) inside[i] = 0, offsets->x[i] = offsets->y[i] = 1e7f;
  for (size_t corner = 0; corner < o->corner_count; corner++) {
    const Point start = o->corners[corner], end = o->corners[(corner + 1) % o->corner_count];
    const float ax = creal(start), ay = cimag(start), by = cimag(end);
    const float dx = creal(end - start), dy = cimag(end - start), scale = 1 / (dx * dx + dy * dy);
    for (size_t i = 0; i < count; i++) {
      const float x = places->x[i] - ax, y = places->y[i] - ay, along = (x * dx + y * dy) * scale;
      const float share = along < 0 ? 0 : along > 1 ? 1 : along;
      const float ex = x - share * dx, ey = y - share * dy, ox = offsets->x[i], oy = offsets->y[i];
      const bool nearer = ex * ex + ey * ey < ox * ox + oy * oy, above = places->y[i] >= ay;
      offsets->x[i] = nearer ? ex : ox, offsets->y[i] = nearer ? ey : oy;
      inside[i] ^= (above != (places->y[i] >= by)) & (above == (dx * y - dy * x > 0));
    }
  }
  for (size_t i = 0; i < count; i++) offsets->x[i] *= !inside[i], offsets->y[i] *= !inside[i];
}

/* Static, since clang 14 cannot call a WIDE function from another file. */
WIDE static void offsets_from_box(const Cloud *cloud, const Outline *o, Point middle, Point heading,
                                  Cloud *restrict places, Cloud *restrict offsets) {
  const float px = creal(middle), py = cimag(middle), c = creal(heading), n = cimag(heading);
  const float half_length = o->half_length, half_width = o->half_width;
  const size_t count = places->count = offsets->count = cloud->count;
  for (size_t i = 0; i < count; i++) {
    const float x = places->x[i] = c * (cloud->x[i] - px) + n * (cloud->y[i] - py);
    const float y = places->y[i] = c * (cloud->y[i] - py) - n * (cloud->x[i] - px);
    const float ox = fabsf(x) - half_length, oy = fabsf(y) - half_width;
    offsets->x[i] = copysignf(ox > 0 ? ox : 0, x), offsets->y[i] = copysignf(oy > 0 ? oy : 0, y);
  }
  for (size_t i = 0; o->is_round && i < count; i++) {
    const float x = places->x[i], y = places->y[i], share = 1 - half_width / sqrtf(x * x + y * y);
    offsets->x[i] = share > 0 ? share * x : 0, offsets->y[i] = share > 0 ? share * y : 0;
  }
}

void measure_offsets(const Cloud *cloud, const Outline *o, Point middle, Point heading,
                     Cloud *restrict places, Cloud *restrict offsets) {
  offsets_from_box(cloud, o, middle, heading, places, offsets);
  if (o->corner_count) offsets_from_polygon(o, places, offsets);
}
