/* What the rule is given of a sensor: the nearest point of each sector round the robot, what else
 * the sensor sees from its own place, and posts along the edges of what that hides. */
#include "sensing.h"

#define BEHIND 0.02 /* m by which a point must lie behind another to be worth giving too */
#define FENCE 0.25  /* m between two posts at the most; no robot fits between them */

typedef struct {
  Point middle, points[BEARINGS];
  double squares[BEARINGS];
  bool is_solid[BEARINGS];
} Ring;

static void empty(Ring *ring, Point middle) {
  ring->middle = middle;
  for (int sector = 0; sector < BEARINGS; sector++) ring->squares[sector] = INFINITY;
}

/* Sectors are even along a diamond, which needs no atan2, and 0.6 to 1.3 degrees wide. */
static inline int sector_of(Point ray) {
  const double share = 1 - creal(ray) / (fabs(creal(ray)) + fabs(cimag(ray)));
  return least((cimag(ray) < 0 ? 4 - share : share) * (BEARINGS / 4), BEARINGS - 1);
}

static inline void offer(Ring *ring, const Outline *outline, Point point, bool is_solid) {
  const Point ray = point - ring->middle;
  const double square = dot(ray, ray);
  if (!(square > 0 && square < INFINITY)) return;
  const int sector = sector_of(ray);
  if (square >= ring->squares[sector] || beyond(outline, point, 0) <= 0) return;
  ring->squares[sector] = square, ring->points[sector] = point, ring->is_solid[sector] = is_solid;
}

/* The first of `hits` is the mark of the sweep's first hit. Returns the mark after its last. */
static const Mark *offer_beams(Ring *ring, const Outline *outline, const Sweep *sweep,
                               const Beam *beams, const Mark *hits) {
  const Point shift = CMPLX(sweep->moved.x, sweep->moved.y) / sweep->count;
  const Point swing = direction(sweep->moved.yaw / sweep->count);
  Point turned = 1;
  for (size_t index = 0; index < sweep->count; index++, turned = times(turned, swing)) {
    const Beam *beam = beams + index;
    if (beam->kind < CLOSE || (beam->kind == HIT && !hits++->is_obstacle)) continue;
    const Point end = sweep->origin + beam->range * beam->along;
    offer(ring, outline, end, beam->kind != CLEAR);
    if (beam->kind != CLOSE && (shift || sweep->moved.yaw))
      offer(ring, outline, index * shift + times(turned, end), beam->kind == HIT);
  }
  return hits;
}

/* A sensor that is not at the robot's centre sees round things that hide a point from there. */
static bool is_hidden(const Ring *ring, Point point) {
  return point && length(point) > sqrt(ring->squares[sector_of(point)]) + BEHIND;
}

/* A stop must not lead into what a nearer obstacle hides. The nearest posts of all the fences come
 * first, in case there is no room for the rest. */
static size_t fence_shadows(const Outline *outline, const Ring *ring, Point posts[BEARINGS]) {
  const Point origin = ring->middle;
  const double spacing = clip(2 * least(outline->half_length, outline->half_width), 0.01, FENCE);
  struct {
    Point from, along;
    double depth;
  } edges[BEARINGS];
  size_t edge_count = 0, count = 0;
  for (int sector = 0; sector < BEARINGS; sector++) {
    if (ring->squares[sector] == INFINITY) continue;
    int next = sector + 1;
    /* Across any gap, since the obstacle's edge may lie behind a part of the robot. */
    while (ring->squares[next % BEARINGS] == INFINITY) next++;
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
      if (count == BEARINGS) return count;
      if (edges[edge].depth <= depth) continue;
      posts[count++] = edges[edge].from + depth * edges[edge].along;
      edges[left++] = edges[edge];
    }
    edge_count = left;
  }
  return count;
}

/* How far beyond a point the sweep has seen; minus infinity if it cannot see there. */
static double seen_beyond(const Sweep *sweep, const double view[BEARINGS], Point point) {
  const Point ray = point - sweep->origin;
  const double range = length(ray);
  if (!(range > sweep->range_min && range < INFINITY)) return -INFINITY;
  const double free =
      view[(unsigned)(atan2f(cimag(ray), creal(ray)) / DEGREE + BEARINGS) % BEARINGS];
  return free > 0 ? free - range : -INFINITY;
}

/* A mark that may have drifted is also put that much nearer, along each axis, but no nearer than
 * the margin: where the robot already is, there is room for it. One that lies behind something has
 * not drifted to where a lidar at its height sees nothing. Someone who was walking is no likelier
 * to be there than anywhere else. */
static void offer_mark(Ring *ring, const Reading *reading, const Sweep *sweep,
                       const double view[BEARINGS], const Mark *mark, Point point) {
  const Outline *outline = &reading->outline;
  offer(ring, outline, point, true);
  const double shift =
      least(mark->drift, beyond(outline, point, mark->drift + reading->margin) - reading->margin);
  if (!(shift > 1e-3) || mark->is_passing) return;
  const double past =
      !sweep->depths && mark->height == sweep->height ? seen_beyond(sweep, view, point) : 0;
  const bool is_behind = isfinite(past) && past < 0;
  const Point from = point - outline->middle;
  const Point moved[2] = {point - clip(creal(from), -shift, shift),
                          point - I * clip(cimag(from), -shift, shift)};
  for (int axis = 0; axis < 2; axis++)
    if (!(is_behind && seen_beyond(sweep, view, moved[axis]) > 0))
      offer(ring, outline, moved[axis], true);
}

size_t make_ring(const Reading *reading, const Sweep *sweep, const Beam *beams,
                 const double view[BEARINGS], Pose pose, const Mark *marks, size_t mark_count,
                 Point out[3 * BEARINGS], size_t *solid) {
  const Outline *outline = &reading->outline;
  Ring ring, own;
  empty(&ring, 0), empty(&own, sweep->origin);
  const Mark *mark = offer_beams(&ring, outline, sweep, beams, marks);
  if (sweep->origin) offer_beams(&own, outline, sweep, beams, marks);
  Point posts[BEARINGS];
  const size_t post_count = fence_shadows(outline, sweep->origin ? &own : &ring, posts);
  const Point position = CMPLX(pose.x, pose.y), heading = direction(pose.yaw);
  for (; mark < marks + mark_count; mark++) {
    if (!mark->is_obstacle) continue;
    const Point point = times(mark->place - position, conj(heading));
    offer_mark(&ring, reading, sweep, view, mark, point);
    const Point shadow = times(mark->shadow, conj(heading));
    if (shadow)
      offer(&ring, outline, point + shadow / 2, false),
          offer(&ring, outline, point + shadow, false);
  }
  size_t count = 0;
  for (int is_solid = 1; is_solid >= 0; is_solid--) {
    *solid = count;
    for (int sector = 0; sector < BEARINGS; sector++) {
      if (ring.squares[sector] < INFINITY && ring.is_solid[sector] == is_solid)
        out[count++] = ring.points[sector];
      if (own.squares[sector] < INFINITY && own.is_solid[sector] == is_solid &&
          is_hidden(&ring, own.points[sector]))
        out[count++] = own.points[sector];
    }
  }
  for (size_t post = 0; post < post_count; post++) out[count++] = posts[post];
  for (size_t i = 0; i < count; i++) out[i] = position + times(heading, out[i]);
  return count;
}
