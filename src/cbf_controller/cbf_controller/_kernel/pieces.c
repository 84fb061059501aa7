/* A sweep cut into pieces of a person's size at most, and whether each has come there by moving.
 *
 * A piece has moved if it lies where the same sensor saw free space within the last second or so. A
 * wall that slides past, or comes into view, never does. */
#include "sensing.h"

#define WIDEST 0.6    /* m; a longer surface is cut up */
#define THINNEST 0.08 /* m; a thinner piece is no leg, but a wire or a false return */
#define COARSEST 0.2  /* m between two beams, beyond which they say nothing of motion */
#define JUMP 0.07     /* m between two hits, besides two beams' spacing, that part two things */
#define NOISE 0.04    /* m, and below a share of the range, by which two sweeps differ */
#define NOISE_SHARE 0.01
#define SLIP 0.05    /* of a distance or a turn, by which the odometry may be off within a second */
#define JITTER 0.3   /* of the time between two scans, by which their stamps may vary */
#define SETTLED 0.45 /* s for which a thing must have been in its place to count as still */
#define SLANT 3.0    /* the most that the range of one surface changes, for each metre across */
enum { SKIPPED = 2 }; /* beams in a row that may miss a piece */
enum { DROPOUT = 8 }; /* beams or degrees in a row that a poor surface may fail to return */

static inline double wrapped(double angle) {
  return angle - 2 * M_PI * floor(angle / (2 * M_PI) + 0.5);
}

/* A scan may be taken at any time up to the next. That misplaces two scans alike while the robot
 * moves steadily, so what counts is the change of its motion, and some jitter. */
Occupancy occupancy(const Snapshot *past, const Snapshot *now, Point place) {
  const Point ray = place - past->origin;
  const double range = length(ray);
  const double shift = length(now->stride - past->stride) + JITTER * length(now->stride) +
                       SLIP * length(now->origin - past->origin);
  const double turn = fabs(now->swing - past->swing) + JITTER * fabs(now->swing) +
                      SLIP * fabs(wrapped(now->yaw - past->yaw));
  const double tolerance = NOISE + NOISE_SHARE * range + shift;
  const double half = least((turn + (shift + NOISE / 2) / range) / DEGREE + 0.5, BEARINGS / 4);
  const double middle = wrapped(atan2f(cimag(ray), creal(ray)) - past->yaw) / DEGREE + BEARINGS;
  if (!(range > past->range_min && half + middle < 2 * BEARINGS)) return HIDDEN;
  Occupancy found = FREE;
  for (unsigned at = middle - half; at <= (unsigned)(middle + half); at++) {
    const double beyond = past->free[at % BEARINGS] - range;
    if (fabs(beyond) <= tolerance) return TAKEN;
    if (beyond < 0) found = HIDDEN;
  }
  return found;
}

/* `pasts` has the newest first. */
static Origin origin_of(Point face, const Snapshot *now, const Snapshot *pasts, size_t past_count) {
  bool was_free = false, is_still = false;
  for (const Snapshot *past = pasts; past < pasts + past_count; past++) {
    const Occupancy then = occupancy(past, now, face);
    if (then == TAKEN && was_free) return RETURNED;
    was_free |= then == FREE;
    is_still |= then == TAKEN && now->stamp - past->stamp >= SETTLED;
  }
  return was_free ? APPEARED : is_still ? RESTING : REVEALED;
}

/* Its middle lies half its width behind its face, as that of a round thing does. */
static Piece make_piece(const Sweep *sweep, const Beam *first, const Beam *last,
                        const Snapshot *snapshots, size_t past_count, Fixture *fixtures) {
  const Snapshot *now = snapshots;
  const Beam *middle = first + (last - first) / 2;
  while (middle->kind != HIT) middle++;
  const double spacing = middle->range * fabs(sweep->increment);
  const double width = length(last->range * last->along - first->range * first->along);
  const Point heading = direction(now->yaw), way = first->along + last->along;
  const Point face = now->origin + middle->range * times(heading, middle->along);
  const double radius = least(width + spacing, WIDEST) / 2;
  Piece piece = {now->origin + (middle->range + radius) * times(heading, way / length(way)),
                 face,
                 radius,
                 spacing,
                 first,
                 last,
                 UNTOLD};
  if (!(width + 2 * spacing >= THINNEST && spacing <= COARSEST && length(piece.place) < INFINITY))
    return piece;
  piece.origin = origin_of(face, now, now + 1, past_count);
  const bool may_flicker = piece.origin >= RETURNED && last - first < DROPOUT;
  if ((may_flicker || piece.origin <= REVEALED) && is_fixture(fixtures, face, now->stamp))
    piece.origin = may_flicker ? FLICKERING : STILL;
  return piece;
}

size_t cut_pieces(const Sweep *sweep, const Beam *beams, const Snapshot *snapshots,
                  size_t past_count, Fixture *fixtures, Piece *out) {
  size_t count = 0;
  const Beam *first = NULL, *last = NULL, *end = beams + sweep->count;
  for (const Beam *beam = beams; beam <= end; beam++) {
    if (beam < end && beam->kind != HIT) continue;
    if (first && beam < end && beam - last <= SKIPPED + 1) {
      const Point at = beam->range * beam->along;
      const Point step = at - last->range * last->along, span = at - first->range * first->along;
      const double jump = JUMP + 2 * beam->range * fabs(sweep->increment);
      if (dot(step, step) <= square(jump) && dot(span, span) <= square(WIDEST)) {
        last = beam;
        continue;
      }
    }
    if (first) out[count++] = make_piece(sweep, first, last, snapshots, past_count, fixtures);
    first = last = beam;
  }
  return count;
}

void finish_snapshot(const Sweep *sweep, const Mark *marks, size_t count, Snapshot *now) {
  double *free = now->free;
  for (int bearing = 0, last = -BEARINGS; bearing < BEARINGS + DROPOUT; bearing++) {
    const double range = free[bearing % BEARINGS];
    if (range >= sweep->range_max) continue;
    const double near = bearing - last > DROPOUT + 1 ? 0 : least(range, free[last % BEARINGS]);
    if (near && fabs(range - free[last % BEARINGS]) < SLANT * near * (bearing - last) * DEGREE)
      for (int at = last + 1; at < bearing; at++) free[at % BEARINGS] = near;
    last = bearing;
  }
  const Point back = direction(-now->yaw);
  for (const Mark *mark = marks; mark < marks + count; mark++) {
    const Point ray = times(mark->place - now->origin, back);
    if (!mark->is_obstacle || !(dot(ray, ray) < INFINITY)) continue;
    const unsigned bearing = atan2f(cimag(ray), creal(ray)) / DEGREE + BEARINGS;
    free[bearing % BEARINGS] = least(free[bearing % BEARINGS], length(ray));
  }
}
