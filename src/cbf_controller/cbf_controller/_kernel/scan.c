/* From a lidar's sweep to at most 360 returns round the robot, the edges of what they hide, and the
 * lidar's blind sides. */
#include "kernel.h"

#define DEGREE (2 * M_PI / BEARINGS)
#define FENCE 0.25       /* m between two posts at the most; no robot fits between them */
enum { NEIGHBOURS = 5 }; /* sectors within which two returns count as next to each other */

typedef enum { UNSEEN, SEEN, COVERED } Sight; /* covered: by what may be the body, or not */
typedef struct {
  Point points[BEARINGS];
  double squares[BEARINGS];
} Ring;

/* How far a point lies beyond the body's nearest side; negative within it. */
static double beyond(const Lidar *lidar, Point point) {
  return most(fabs(creal(point)) - lidar->half_length, fabs(cimag(point)) - lidar->half_width);
}

/* How far along a beam the body ends. */
static double body_depth(const Lidar *lidar, Point origin, Point along) {
  if (beyond(lidar, origin) > 0) return 0;
  double ahead = (copysign(lidar->half_length, creal(along)) - creal(origin)) / creal(along);
  double aside = (copysign(lidar->half_width, cimag(along)) - cimag(origin)) / cimag(along);
  return fmin(fabs(ahead), fabs(aside)) + lidar->padding + 1e-6;
}

/* Keeps the nearest point of each sector. Sectors are even along a diamond, which needs no atan2,
 * and 0.6 to 1.3 degrees wide. */
static inline void offer(Ring *ring, const Lidar *lidar, Point point) {
  double square = dot(point, point);
  if (!isfinite(square) || beyond(lidar, point) <= 0) return;
  double share = 1 - creal(point) / (fabs(creal(point)) + fabs(cimag(point)));
  int sector = least((cimag(point) < 0 ? 4 - share : share) * (BEARINGS / 4), BEARINGS - 1);
  if (square < ring->squares[sector]) ring->squares[sector] = square, ring->points[sector] = point;
}

static inline Sight read_beam(Ring *ring, const Lidar *lidar, const Sweep *sweep, double range,
                              Point along, Point *hit) {
  const Point origin = CMPLX(lidar->mount.x, lidar->mount.y);
  if (range == -INFINITY) {
    if (beyond(lidar, origin + sweep->range_min * along) <= lidar->padding) return COVERED;
    offer(ring, lidar, origin + body_depth(lidar, origin, along) * along); /* it may be that near */
    return SEEN;
  }
  if (range > sweep->range_max || (range == 0 && lidar->zero_is_clear)) {
    range = least(sweep->range_max, 1e3); /* beyond that, nothing is known to be clear */
  } else if (!(range > 0)) {
    return UNSEEN;
  }
  const double gap = beyond(lidar, origin + range * along);
  if (gap <= lidar->padding) return gap > 0 ? COVERED : UNSEEN;
  offer(ring, lidar, *hit = origin + range * along);
  return SEEN;
}

/* The robot's lane is taken half its length beyond each end, and a bend up to 70 degrees from it.
 */
static int sides_at(const Lidar *lidar, int bearing) {
  const Point along = direction((bearing + 0.5) * DEGREE);
  const bool forward = creal(along) > 0;
  const double reach =
      (copysign(2 * lidar->half_length, creal(along)) - lidar->mount.x) / creal(along);
  int sides = BLIND_ANYWHERE;
  if (reach > 0 && fabs(lidar->mount.y + reach * cimag(along)) <= lidar->half_width)
    sides |= forward ? BLIND_AHEAD : BLIND_BEHIND;
  if (fabs(creal(along)) > cos(70 * DEGREE))
    sides |= BLIND_BEND << (2 * forward + (cimag(along) > 0));
  return sides;
}

static int blind_sides(const Lidar *lidar, const Sight sights[BEARINGS]) {
  int first = 0, sides = 0, run = 0;
  while (first < BEARINGS && sights[first] != SEEN) first++;
  if (first == BEARINGS) return BLIND_AHEAD | BLIND_BEHIND | BLIND_ANYWHERE;
  bool covered = false;
  for (int step = first + 1; step <= first + BEARINGS; step++) {
    if (sights[step % BEARINGS] != SEEN) {
      run++, covered |= sights[step % BEARINGS] == COVERED;
      continue;
    }
    if (run && (covered || run * DEGREE >= lidar->blind_angle))
      for (int bearing = step - run; bearing < step; bearing++) sides |= sides_at(lidar, bearing);
    run = 0, covered = false;
  }
  return sides;
}

/* A stop must not lead into what a nearer obstacle hides, so the edge of each shadow is fenced with
 * points. The nearest posts of all the fences come first, in case there is no room for the rest. */
static size_t fence_shadows(const Lidar *lidar, const Ring *ring, Point *posts, size_t room) {
  const Point origin = CMPLX(lidar->mount.x, lidar->mount.y);
  const double spacing = least(FENCE, 2 * least(lidar->half_length, lidar->half_width));
  struct {
    Point from, along;
    double depth;
  } edges[BEARINGS];
  size_t edge_count = 0, count = 0;
  for (int sector = 0; sector < BEARINGS; sector++) {
    if (ring->squares[sector] == INFINITY) continue;
    int next = sector + 1;
    while (next < sector + NEIGHBOURS && ring->squares[next % BEARINGS] == INFINITY) next++;
    if (ring->squares[next % BEARINGS] == INFINITY) continue;
    const Point one = ring->points[sector] - origin, other = ring->points[next % BEARINGS] - origin;
    const double ranges[2] = {length(one), length(other)}, near = least(ranges[0], ranges[1]);
    if (fabs(ranges[0] - ranges[1]) <= spacing || !near) continue;
    const Point ray = ranges[0] < ranges[1] ? one : other;
    edges[edge_count].from = origin + ray, edges[edge_count].along = ray / near;
    edges[edge_count++].depth = fabs(ranges[0] - ranges[1]);
  }
  for (double depth = spacing; edge_count; depth += spacing) {
    size_t left = 0;
    for (size_t edge = 0; edge < edge_count; edge++) {
      if (count == room) return count;
      if (edges[edge].depth <= depth) continue;
      posts[count++] = edges[edge].from + depth * edges[edge].along;
      edges[left++] = edges[edge];
    }
    edge_count = left;
  }
  return count;
}

/* `pose` is the robot's at the sweep, in the frame of the clouds. An earlier point stays for as
 * long as the lidar cannot look at its place. */
size_t take_scan(const Lidar *lidar, const Sweep *sweep, Pose pose, const Point *earlier,
                 size_t earlier_count, Point cloud[MOST_POINTS], size_t *returns, int *blind) {
  Ring ring;
  Sight sights[BEARINGS] = {UNSEEN};
  for (int sector = 0; sector < BEARINGS; sector++) ring.squares[sector] = INFINITY;
  const double first = lidar->mount.yaw + lidar->handedness * sweep->angle_min;
  const double increment = lidar->handedness * sweep->increment;
  const double half = clip(fabs(increment) / DEGREE, 4e-3, BEARINGS) / 2;
  const Point onward = direction(increment);
  Point along = direction(first);
  /* In degrees, and made positive, so that a cast rounds down. */
  const double start =
      first / DEGREE +
      BEARINGS * ceil((fabs(first) + sweep->beams * fabs(increment)) / (2 * M_PI) + 1);
  const Point shift = CMPLX(sweep->moved.x, sweep->moved.y) / sweep->beams;
  const Point swing = direction(sweep->moved.yaw / sweep->beams);
  Point turned = 1;
  for (size_t beam = 0; beam < sweep->beams; beam++, along = times(along, onward)) {
    Point hit = 0;
    const Sight sight = read_beam(&ring, lidar, sweep, sweep->ranges[beam], along, &hit);
    if (hit && (shift || sweep->moved.yaw)) offer(&ring, lidar, beam * shift + times(turned, hit));
    turned = times(turned, swing);
    const double middle = start + beam * increment * (1 / DEGREE);
    for (unsigned long at = (long)(middle - half + 1e-3);
         at <= (unsigned long)(long)(middle + half - 1e-3); at++)
      if (sight > sights[at % BEARINGS]) sights[at % BEARINGS] = sight;
  }
  const Point position = CMPLX(pose.x, pose.y), heading = direction(pose.yaw);
  bool all_seen = true;
  for (int bearing = 0; bearing < BEARINGS; bearing++) all_seen &= sights[bearing] == SEEN;
  for (size_t i = 0; i < earlier_count && !all_seen; i++) {
    Point point = (earlier[i] - position) * conj(heading),
          ray = point - CMPLX(lidar->mount.x, lidar->mount.y);
    if (isfinite(dot(ray, ray)) &&
        sights[(int)(atan2f(cimag(ray), creal(ray)) * (1 / DEGREE) + BEARINGS) % BEARINGS] != SEEN)
      offer(&ring, lidar, point);
  }
  size_t count = 0;
  for (int sector = 0; sector < BEARINGS; sector++)
    if (ring.squares[sector] < INFINITY) cloud[count++] = ring.points[sector];
  *returns = count;
  count += fence_shadows(lidar, &ring, cloud + count, MOST_POINTS - BEARINGS);
  for (size_t i = 0; i < count; i++) cloud[i] = position + times(heading, cloud[i]);
  *blind = blind_sides(lidar, sights);
  return count;
}
