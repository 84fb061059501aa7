/* From a cloud of points to one column for each bearing round the sensor. */
#include <string.h>

#include "sensing.h"

enum { CHUNK = 256 };
#define NEAREST_POINT 0.01f /* m; drivers put the points that they lack at the sensor */
#define FURTHEST_POINT 1e3f
#define FACE 0.04f /* m behind the nearest point within which others lie on the same face */

typedef struct {
  float x[CHUNK], y[CHUNK], z[CHUNK], square[CHUNK], slope[CHUNK];
  int bearing[CHUNK]; /* BEARINGS for a point that is skipped */
} Chunk;

/* Into the robot's axes, about the eye. A slope is squared, and keeps its sign. */
WIDE static void place(Chunk *restrict c, const float *restrict m) {
  for (int i = 0; i < CHUNK; i++) {
    const float x = m[0] * c->x[i] + m[1] * c->y[i] + m[2] * c->z[i] + m[3];
    const float y = m[4] * c->x[i] + m[5] * c->y[i] + m[6] * c->z[i] + m[7];
    const float z = m[8] * c->x[i] + m[9] * c->y[i] + m[10] * c->z[i] + m[11];
    const float square = x * x + y * y, ax = fabsf(x), ay = fabsf(y);
    /* The arc tangent in degrees, to a hundredth of one. */
    const float t = (ay - ax) / (ay + ax), tt = t * t;
    const float angle = 45 + t * (57.2507f + tt * (-18.4020f + tt * (8.3803f - tt * 2.2338f)));
    const float half = x < 0 ? 180 - angle : angle, degrees = y < 0 ? 360 - half : half;
    const bool is_sound = (square > NEAREST_POINT * NEAREST_POINT) &
                          (square < FURTHEST_POINT * FURTHEST_POINT) & (fabsf(z) < FURTHEST_POINT);
    const float bounded = degrees < BEARINGS - 0.5f ? degrees : BEARINGS - 0.5f;
    c->bearing[i] = is_sound ? bounded : (float)BEARINGS;
    c->x[i] = x, c->y[i] = y, c->z[i] = z, c->square[i] = square;
    c->slope[i] = z * fabsf(z) / square;
  }
}

static double root(float squared) { return copysign(sqrt(fabs(squared)), squared); }

void flatten_cloud(const Points *points, const double *matrix, const double eye[3],
                   const double heights[2], const Outline *outline, double padding,
                   Column columns[BEARINGS]) {
  /* Ranges are squared. The nearest face ends at `face`; its point at `level` gives `height`. */
  struct {
    float nearest, face, level, height, furthest, lowest, highest;
  } bins[BEARINGS], *bin;
  for (bin = bins; bin < bins + BEARINGS; bin++)
    bin->nearest = bin->face = bin->level = bin->lowest = INFINITY, bin->highest = -INFINITY,
    bin->height = bin->furthest = 0;
  float m[12];
  for (int entry = 0; entry < 12; entry++)
    m[entry] = matrix[entry] - (entry % 4 == 3 ? eye[entry / 4] : 0);
  const float low = heights[0] - eye[2], high = heights[1] - eye[2];
  Chunk c = {0};
  for (size_t first = 0; first < points->count; first += CHUNK) {
    const size_t count = least(points->count - first, CHUNK);
    for (size_t i = 0; i < count; i++) {
      const char *point = points->data + (ptrdiff_t)(first + i) * points->strides[0];
      memcpy(c.x + i, point, sizeof(float));
      memcpy(c.y + i, point + points->strides[1], sizeof(float));
      memcpy(c.z + i, point + 2 * points->strides[1], sizeof(float));
    }
    place(&c, m);
    for (size_t i = 0; i < count; i++) {
      if (c.bearing[i] == BEARINGS) continue;
      bin = bins + c.bearing[i];
      const float square = c.square[i], slope = c.slope[i], z = c.z[i];
      bin->lowest = slope < bin->lowest ? slope : bin->lowest;
      bin->highest = slope > bin->highest ? slope : bin->highest;
      const float reach = z <= high ? square : 0;
      const float range = ((z >= low) & (z <= high)) ? square : INFINITY;
      bin->furthest = reach > bin->furthest ? reach : bin->furthest;
      /* Of a face, the point at the eye's level stays in view the longest as the robot comes. */
      const bool is_leveller = range < bin->face && fabsf(z) < fabsf(bin->height);
      if (!(range < bin->nearest || is_leveller) ||
          beyond(outline, CMPLX(eye[0] + c.x[i], eye[1] + c.y[i]), padding) <= padding)
        continue;
      if (range < bin->nearest) {
        const float end = sqrtf(range) + FACE;
        bin->nearest = range, bin->face = end * end;
      }
      if (is_leveller || bin->level >= bin->face) bin->level = range, bin->height = z;
    }
  }
  for (int bearing = 0; bearing < BEARINGS; bearing++) {
    Column *column = columns + bearing;
    bin = bins + bearing;
    if (root(bin->nearest) < column->range)
      column->range = root(bin->nearest), column->depth.height = eye[2] + bin->height;
    column->depth.reach = most(column->depth.reach, root(bin->furthest));
    column->depth.lowest = least(column->depth.lowest, root(bin->lowest));
    column->depth.highest = most(column->depth.highest, root(bin->highest));
  }
}
