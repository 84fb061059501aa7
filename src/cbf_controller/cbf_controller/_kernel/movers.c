/* How near a path comes to what moves, for as long as the robot moves itself. */
#include "stop.h"

#define AT_REST 0.05 /* m/s of the body's fastest point, under which it strikes nobody */

/* The outline's nearest point to a place in the base frame, the way from there, and the gap. */
static double from_outline(const Outline *o, Point place, Point *point, Point *away) {
  const Point p = place - o->middle;
  Point out = CMPLX(creal(p) - clip(creal(p), -o->half_length, o->half_length),
                    cimag(p) - clip(cimag(p), -o->half_width, o->half_width));
  double gap = length(out);
  if (o->corner_count)
    gap = from_polygon(o->corners, o->corner_count, p, &out);
  else if (o->is_round || !gap)
    gap = beyond(o, place, INFINITY), out = p + 1e-9;
  *away = -out / length(out), *point = place + gap * *away;
  return gap;
}

static double pace_before(const Surroundings *s, const Sample *at) {
  const double way = length(at->place - at[-1].place) + s->radius * fabs(at->yaw - at[-1].yaw);
  return way / most(at->time - at[-1].time, 1e-9);
}

/* The last sample before which the robot is faster than a pace, or the first of all. */
static const Sample *last_above(const Surroundings *s, const Path *path, double pace) {
  const Sample *at = path->samples + path->count - 1;
  while (at > path->samples && !(pace_before(s, at) > pace)) at--;
  return at;
}

/* A crawl strikes nobody, so it need not keep clear of where someone may go, and waiting for people
 * who stay about would never end. But it must not inch on at where someone is. */
void nearest_mover(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                   bool is_driven, double factor, Nearest *found) {
  double farthest = 0, fastest = 0, variances[3];
  for (const Sample *at = path->samples + 1; at < path->samples + path->count; at++)
    farthest = most(farthest, length(at->place)), fastest = most(fastest, pace_before(s, at));
  const Sample *first = path->samples, *resting = last_above(s, path, AT_REST);
  const Sample *done =
      is_driven && fastest < 2 * AT_REST ? last_above(s, path, fastest / 2) : resting;
  drift_variances(ensemble, done, variances);
  const double widest = factor * widest_deviation(s, variances, farthest);
  for (size_t index = 0; index < s->mover_count; index++) {
    const Mover *mover = s->movers + index;
    const Sample *last = mover->number ? done : resting;
    if (last == first) continue;
    const Point start = times(mover->place - s->position, conj(s->to_world));
    const Point velocity = times(mover->velocity, conj(s->to_world));
    const double soonest =
        clip(-dot(start, velocity) / most(dot(velocity, velocity), 1e-12), 0, last->time);
    const double reach = mover->radius + s->radius + widest;
    if (length(start + soonest * velocity) - farthest - reach - mover->growth * last->time >
        found->slack)
      continue;
    /* The end is mostly the nearest, so that the rest can be passed over. */
    for (const Sample *at = last; at > first; at--) {
      const Point back = conj(at->heading);
      const double time = at > resting ? 0 : at->time;
      const Point place = times(start + time * velocity - at->place, back);
      const double radius = mover->radius + mover->growth * time;
      if (beyond(&s->body->outline, place, -INFINITY) - radius - widest >= found->slack) continue;
      Nearest n = {.when = at - path->samples, .obstacle = s->obstacles->shape_count + 1 + index};
      Point away;
      n.gap = from_outline(&s->body->outline, place, &n.point, &away) - radius;
      n.away = times(away, at->heading);
      drift_variances(ensemble, at, variances);
      n.deviation = weigh(times(-at->place / 2, back), n.point, away, variances, n.weights);
      n.slack = n.gap - factor * n.deviation;
      if (!(n.slack >= found->slack)) *found = n;
    }
  }
}
