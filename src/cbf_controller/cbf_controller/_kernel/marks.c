/* The evidence for each place where something was seen, after one more sweep.
 *
 * A hit counts at once if the beams next to it agree. A lone one counts when a later sweep repeats
 * it. A hit takes over the evidence of the marks at its place, so noise never piles up. A mark
 * loses evidence when beams pass through it: the more beams had hit it, the sooner it goes. A mark
 * that no beam could have seen stays, and its place grows less certain as the robot moves. So does
 * the space just behind it, which may be the thing's far side. */
#include <stdint.h>

#include "sensing.h"

enum { NEIGHBOURS = 3, AGREEING = 3 }; /* beams on each side that are asked; how many must agree */
enum { BLOCKS = 3 }; /* sweeps in a row that a mark under range_min must hide what is behind it */
#define ENOUGH 1.7   /* evidence that makes an obstacle: two hits, with at most one miss between */
#define MOST 3.0     /* evidence that a mark can have; a hit gives 1 */
#define MISS 0.25    /* evidence that a miss takes, for each beam that had hit the mark */
#define SILENCE 0.25 /* of a miss, for beams that give no reading */
#define NOISE 0.03   /* m, and below a share of the range, by which two hits of one thing differ */
#define NOISE_SHARE 0.01
#define LEVEL 0.05     /* the slope within which a beam is taken to be level */
#define THICKNESS 0.02 /* m above or below a level beam in which a mark counts as in its plane */
#define SEAM 0.2       /* rad that a scan may lack and still be a full circle */
#define DEPTH 0.25     /* m for which a thing is taken to go on behind the face that was seen */
#define STAYS 0.15     /* m from where it was first seen, within which a thing has stayed there */
#define CELL 0.015     /* m; one mark in each such square is enough for what is out of sight */
#define NEARER 1e-3    /* m by which a sensor must have come nearer to a mark for that to count */
#define LOST 1.0       /* m of drift at which a mark says nothing any more */

typedef struct {
  const Sweep *sweep;
  const Beam *beams;
  Mark **hits; /* for each beam that hit, its mark */
  long count;
  bool is_circle;
  double stamp;
} Fan;

/* −1 if the fan has no such beam. */
static inline long beam_at(const Fan *fan, long index) {
  if (fan->is_circle) index += index < 0 ? fan->count : index >= fan->count ? -fan->count : 0;
  return index >= 0 && index < fan->count ? index : -1;
}

static inline double tolerance(const Sweep *sweep, double range) {
  return NOISE + range * (NOISE_SHARE + least(fabs(sweep->increment), 0.1) / 2);
}

/* The beams round a hit, itself too, that end no further off. On a slanted wall half of them do. */
static int agreeing(const Fan *fan, long index) {
  const double range = fan->beams[index].range, far = range + 2 * tolerance(fan->sweep, range);
  int count = 0;
  for (long step = -NEIGHBOURS; step <= NEIGHBOURS; step++) {
    const long at = beam_at(fan, index + step);
    if (at < 0) continue;
    count +=
        (fan->beams[at].kind == HIT || fan->beams[at].kind == CLOSE) && fan->beams[at].range <= far;
  }
  return count;
}

/* The hits at the edge of a wide thing are as sure as those in its middle. */
static void widen_edges(const Fan *fan) {
  double widths[MOST_BEAMS];
  for (long index = 0; index < fan->count; index++)
    widths[index] = fan->hits[index] ? fan->hits[index]->beams : 0;
  for (long index = 0; index < fan->count; index++) {
    if (widths[index] < AGREEING || widths[index] > 2 * NEIGHBOURS) continue;
    const double range = fan->beams[index].range, near = 2 * tolerance(fan->sweep, range);
    for (long step = -NEIGHBOURS; step <= NEIGHBOURS; step++) {
      const long at = beam_at(fan, index + step);
      if (at >= 0 && fabs(fan->beams[at].range - range) <= near)
        fan->hits[index]->beams = most(fan->hits[index]->beams, widths[at]);
    }
  }
}

/* Someone who walks reaches down to the floor, so beams at another height can see them too. */
static bool is_in_plane(const Sweep *sweep, long index, double range, const Mark *mark) {
  const double lowest = sweep->depths ? sweep->depths[index].lowest : 0;
  const double highest = sweep->depths ? sweep->depths[index].highest : 0;
  /* What is at all beyond a sloping beam leaves the view further as the robot comes. */
  const double under = fabs(lowest) < LEVEL ? THICKNESS : 1e-4;
  const double over = fabs(highest) < LEVEL ? THICKNESS : 1e-4;
  const double top = mark->is_passing ? mark->top : mark->height;
  return top - sweep->height >= lowest * range - under &&
         (mark->is_passing || top - sweep->height <= highest * range + over);
}

/* Hands the mark's evidence to the hits at its place. Returns whether there are any. */
static bool is_repeated(const Fan *fan, const Mark *mark, long nearest, double range,
                        bool in_plane) {
  const double near = tolerance(fan->sweep, range);
  const long width = least(ceil(near / (range * fabs(fan->sweep->increment))), fan->count / 2);
  bool repeated = false;
  for (long index = nearest - width; index <= nearest + width; index++) {
    const long at = beam_at(fan, index);
    Mark *hit = at < 0 ? NULL : fan->hits[at];
    if (!hit || dot(hit->place - mark->place, hit->place - mark->place) > near * near) continue;
    /* Below the view of beams that point down, a face that goes on upwards is the same thing, but
     * a top is not: the hits on it move away as the robot comes. */
    if (!in_plane && fan->sweep->depths && hit->height < mark->height + NOISE) continue;
    hit->evidence = most(hit->evidence, least(mark->evidence + 1, MOST));
    hit->is_obstacle = hit->is_obstacle || mark->is_obstacle || hit->evidence >= ENOUGH;
    /* A walker's side slides along itself, and would seem to have been there all the time. */
    if (mark->since < hit->since && length(hit->place - mark->first) < STAYS)
      hit->since = mark->since, hit->first = mark->first;
    repeated = true;
  }
  return repeated;
}

/* The beam that is nearest to a ray from the sensor, and the one on its other side; -1 if none. */
static long beam_towards(const Fan *fan, Point ray, double range, long *beside) {
  const Sweep *sweep = fan->sweep;
  const double near = tolerance(sweep, range), step = fabs(sweep->increment);
  /* In beams. A lidar that turns leaves a seam between its last beam and its first. */
  const double turn = 2 * M_PI / step, seam = most(turn - (fan->count - 1), 1);
  double place = (atan2f(cimag(ray), creal(ray)) - sweep->first) / sweep->increment;
  place -= turn * floor((place + seam / 2) / turn);
  const double on_fan = clip(place, 0, fan->count - 1), off = fabs(place - on_fan);
  if (!(range > 1e-6 && (off <= 0.5 || (fan->is_circle && off * step * range <= near)))) return -1;
  const long nearest = on_fan + 0.5;
  *beside = beam_at(fan, nearest + (place < nearest ? -1 : 1));
  return nearest;
}

static bool is_passed(const Fan *fan, Point ray) {
  long beside;
  const double range = length(ray);
  const long nearest = beam_towards(fan, ray, range, &beside);
  return nearest >= 0 && fan->beams[nearest].kind >= CLEAR && fan->beams[nearest].range > range;
}

/* Whether the mark is still needed. `ray` leads to it from the sensor. */
static bool outlasts(const Fan *fan, Mark *mark, Point ray) {
  const Sweep *sweep = fan->sweep;
  const double range = length(ray), near = tolerance(sweep, range);
  long beside;
  const long nearest = beam_towards(fan, ray, range, &beside);
  if (nearest < 0) return true;
  const Beam *beam = fan->beams + nearest, *other = fan->beams + (beside < 0 ? nearest : beside);
  if (beam->kind == MASKED) return true;

  /* A sensor that has come no nearer since it saw the mark can still see there. */
  const bool too_near =
      !sweep->tells_near && range < sweep->range_min + NOISE * (range < mark->range - NEARER);
  const bool in_plane = is_in_plane(sweep, nearest, range, mark);
  const bool may_hit = sweep->is_cloud || range >= sweep->range_min;
  const bool passes = beam->kind >= CLEAR && beam->range > range + near;
  /* A hit beside a beam with no return does not stand in for it, or a dark thing would shrink. */
  const bool has_failed =
      in_plane && !sweep->is_cloud && (beam->kind == SILENT || beam->kind == CLEAR);
  if (may_hit && is_repeated(fan, mark, nearest, range, in_plane) && !has_failed) return false;
  if (!in_plane) return true;
  if (too_near) {
    /* Some sensors look through what is too near, so a return from behind it proves nothing,
     * unless the mark had been hiding such returns, or is of someone who was walking on. */
    if (!(passes && (beam->kind == HIT || sweep->is_cloud))) return mark->blocks++, true;
    const bool has_left = mark->is_passing && fan->stamp - mark->seen > OUT_OF_SIGHT;
    if (!sweep->is_cloud && mark->blocks < BLOCKS && !has_left) return mark->blocks = 0, true;
  }
  int hiding = 0;
  for (const Beam *one = beam; one; one = one == other ? NULL : other) {
    if (one->kind != HIT || one->range > range + near) continue;
    if (fan->hits[one - fan->beams]->beams < AGREEING) return true;
    hiding++;
  }
  /* One that may have drifted from the surface that now hides it has been seen anew. */
  if (hiding && beam->kind == HIT && fabs(range - beam->range) < mark->drift) return false;
  /* Between a beam that ends before it and one that passes, it lies on a surface that the sweep
   * has seen anew, or at the edge of a shadow. */
  if (hiding && !has_failed)
    return !(passes || (other->kind >= CLEAR && other->range > range + near));
  /* Beams fail one by one, so many never fail together: what filled them all goes at once. */
  const double miss = MISS * mark->beams * most(1, mark->beams / (NEIGHBOURS + 1));
  if (passes)
    mark->evidence -= miss;
  else if (beam->kind == SILENT && range < sweep->range_max)
    mark->evidence -= SILENCE * miss;
  return mark->evidence > 0;
}

/* These errors are steady, so those of the way there are undone on the same way back. */
static void add_drift(Mark *mark, const Journey *journey, Point heading) {
  const Point position = CMPLX(journey->pose.x, journey->pose.y), lever = mark->place - position;
  const Point way = position - CMPLX(journey->last.x, journey->last.y);
  Point *errors = mark->errors;
  errors[0] += SCALE_ERROR * way;
  errors[1] += TURN_ERROR * (journey->pose.yaw - journey->last.yaw) * lever;
  errors[2] += VEER_ERROR * dot(way, heading) * lever;
  mark->drift =
      sqrt(dot(errors[0], errors[0]) + dot(errors[1], errors[1]) + dot(errors[2], errors[2]));
}

size_t update_marks(const Outline *outline, const Sweep *sweep, const Beam *beams,
                    const Journey *journey, double stamp, const Mark *old, size_t old_count,
                    Mark *out) {
  const Point position = CMPLX(journey->pose.x, journey->pose.y);
  const Point heading = direction(journey->pose.yaw);
  const double step = fabs(sweep->increment), seam = 2 * M_PI - sweep->count * step;
  Mark *hits[MOST_BEAMS];
  const Fan fan = {sweep, beams, hits, sweep->count, seam > -1.5 * step && seam < SEAM, stamp};
  size_t count = 0;
  for (long index = 0; index < fan.count; index++) {
    hits[index] = beams[index].kind == HIT ? out + count++ : NULL;
    if (!hits[index]) continue;
    const Point point = sweep->origin + beams[index].range * beams[index].along;
    const int width = agreeing(&fan, index);
    *hits[index] = (Mark){.place = position + times(heading, point),
                          .height = sweep->depths ? sweep->depths[index].height : sweep->height,
                          .evidence = width >= AGREEING ? 2 : 1,
                          .beams = width,
                          .since = stamp,
                          .seen = stamp,
                          .range = beams[index].range,
                          .shadow = DEPTH * times(heading, beams[index].along),
                          .is_obstacle = width >= AGREEING};
    hits[index]->first = hits[index]->place;
    hits[index]->top = sweep->depths ? hits[index]->height : INFINITY;
  }
  widen_edges(&fan);
  enum { SLOTS = 2048 };
  uint32_t taken[SLOTS] = {0};
  for (size_t index = 0; index < old_count; index++) {
    Mark mark = old[index];
    const Point point = times(mark.place - position, conj(heading));
    if (!(dot(point, point) < 1e8 && beyond(outline, point, 0) > 0)) continue;
    add_drift(&mark, journey, heading);
    if (!outlasts(&fan, &mark, point - sweep->origin)) continue;
    if (mark.shadow && is_passed(&fan, point - sweep->origin + times(mark.shadow, conj(heading))))
      mark.shadow = 0;
    if (!(mark.drift < LOST)) continue;
    if (mark.is_obstacle && mark.evidence >= old[index].evidence) {
      const uint32_t x = (int64_t)clip(floor(creal(mark.place) / CELL), -1e15, 1e15);
      const uint32_t y = (int64_t)clip(floor(cimag(mark.place) / CELL), -1e15, 1e15);
      const uint32_t cell = (x << 16 ^ (y & 0xffff)) | 1u << 31;
      uint32_t *slot = taken + (cell * 2654435761u >> 21) % SLOTS;
      if (*slot == cell) continue;
      *slot = cell;
    }
    out[count++] = mark;
  }
  return count;
}
