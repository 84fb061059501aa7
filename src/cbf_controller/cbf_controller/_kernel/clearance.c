/* How near a path comes to the obstacles: the outline to the sensors' points, the discs to a shape.
 *
 * Everything is in the body frame at the path's start. A slack is a gap less `factor` deviations of
 * the forecast in that gap's direction. */
#include <stdint.h>
#include <string.h>

#include "stop.h"

#define FINEST 0.05    /* m that a corner may swing between two poses that are looked at */
#define SAME_POSE 2e-3 /* m; a pose that is no further than this from the last is passed over */

void survey(Surroundings *s, const Obstacles *obstacles, const Body *body, Pose pose) {
  s->obstacles = obstacles, s->body = body, s->cloud.count = 0;
  s->position = CMPLX(pose.x, pose.y), s->to_world = direction(pose.yaw);
  s->radius = 0;
  for (size_t disc = 0; disc < body->disc_count; disc++)
    s->radius = most(s->radius, length(body->discs[disc].center) + body->discs[disc].radius);
  for (size_t i = 0; i < obstacles->cloud_count; i++) {
    const Point point = times(obstacles->cloud[i] - s->position, conj(s->to_world));
    s->cloud.x[s->cloud.count] = creal(point), s->cloud.y[s->cloud.count] = cimag(point);
    /* Nothing stands within the robot: such a point is an old one. */
    s->cloud.count += beyond(&body->outline, point, 0) > 0;
  }
  for (size_t shape = 0; shape < obstacles->shape_count; shape++) {
    Point normal;
    signed_distances(obstacles, shape, &s->position, 1, s->shape_gaps + shape, &normal);
  }
}

/* The points within a box, filled up to whole vectors with far ones. */
static void select_points(const Cloud *all, Point low, Point high, Cloud *near) {
  const float left = creal(low), right = creal(high), bottom = cimag(low), top = cimag(high);
  size_t count = 0;
  for (size_t i = 0; i < all->count; i++) {
    const float x = all->x[i], y = all->y[i];
    near->x[count] = x, near->y[count] = y;
    count += (x >= left) & (x <= right) & (y >= bottom) & (y <= top);
  }
  for (; count % LANES; count++) near->x[count] = near->y[count] = 1e6;
  near->count = count;
}

/* The least gap between the box round the outline and the points. */
WIDE static double gap_to_box(const Cloud *cloud, const Outline *outline, Point middle,
                              Point heading) {
  const float px = creal(middle), py = cimag(middle), c = creal(heading), n = cimag(heading);
  const float half_length = outline->half_length, half_width = outline->half_width;
  int32_t lowest = INT32_MAX;
  for (size_t i = 0; i < cloud->count; i++) {
    const float ox = fabsf(c * (cloud->x[i] - px) + n * (cloud->y[i] - py)) - half_length;
    const float oy = fabsf(c * (cloud->y[i] - py) - n * (cloud->x[i] - px)) - half_width;
    const float ex = ox > 0 ? ox : 0, ey = oy > 0 ? oy : 0, squared = ex * ex + ey * ey;
    int32_t bits; /* it is never negative, so it sorts like its bits; that minimum vectorises */
    memcpy(&bits, &squared, sizeof bits);
    lowest = bits < lowest ? bits : lowest;
  }
  float squared = INFINITY;
  if (cloud->count) memcpy(&squared, &lowest, sizeof squared);
  return sqrtf(squared);
}

static double shortest(const Cloud *offsets) {
  float squared = INFINITY;
  for (size_t i = 0; i < offsets->count; i++)
    squared = least(squared, offsets->x[i] * offsets->x[i] + offsets->y[i] * offsets->y[i]);
  return sqrtf(squared);
}

/* Each point's slack. Returns whether any is under `bound`. A yaw error turns the body about
 * `pivot`, the middle of the path.
 *
 * It is enough for a point to be clear in one direction: straight to it, or square to the end or to
 * the side. Otherwise doubt along the way would count against a wall that is only passed. */
WIDE static bool measure_points(const Cloud *places, const Cloud *offsets, const Outline *outline,
                                Point pivot, const double variances[3], float factor, float bound,
                                float *restrict slacks) {
  const float mx = creal(pivot - outline->middle), my = cimag(pivot - outline->middle);
  const float half_length = outline->half_length, half_width = outline->half_width;
  const float along = variances[0], across = variances[1], turning = variances[2];
  int32_t any = 0;
  for (size_t i = 0; i < places->count; i++) {
    const float x = places->x[i], y = places->y[i], ex = offsets->x[i], ey = offsets->y[i];
    const float ox = fabsf(x) - half_length, oy = fabsf(y) - half_width;
    const float gap = sqrtf(ex * ex + ey * ey), qx = x - ex - mx, qy = y - ey - my;
    const float arm = qx * ey - qy * ex;
    const float spread = sqrtf(ex * ex * along + ey * ey * across + arm * arm * turning);
    const float straight = gap > 0 ? gap - factor * spread / (gap + 1e-9f) : -1e3f;
    const float ahead = ox - factor * sqrtf(along + qy * qy * turning);
    const float aside = oy - factor * sqrtf(across + qx * qx * turning);
    const float square_on = ahead > aside ? ahead : aside;
    slacks[i] = straight > square_on ? straight : square_on;
    any |= slacks[i] < bound;
  }
  return any;
}

double widest_deviation(const Surroundings *s, const double variances[3], double distance) {
  return sqrt(most(variances[0], variances[1]) + variances[2] * square(s->radius + distance / 2));
}

double weigh(Point pivot, Point point, Point away, const double variances[3], double weights[3]) {
  weights[0] = square(creal(away)), weights[1] = square(cimag(away));
  weights[2] = square(cross(point - pivot, away));
  return sqrt(weights[0] * variances[0] + weights[1] * variances[1] + weights[2] * variances[2]);
}

typedef struct {
  const Surroundings *s;
  Cloud near;
  double factor, exact; /* a shape's gap is wanted up to `exact`; beyond, a lower bound will do */
  Nearest *found;       /* one for each part of the body, or one for all */
  bool by_part;
} Search;

static double bound_of(const Search *search) {
  double bound = search->found->slack;
  for (size_t part = 1; search->by_part && part < part_count(search->s->body); part++)
    bound = most(bound, search->found[part].slack);
  return bound;
}

/* Notes what is nearer at one pose than anything so far. Returns the least gap there. */
static double look(const Search *search, const Sample *at, double when, const double variances[3]) {
  const Surroundings *s = search->s;
  const Body *body = s->body;
  const Point back = conj(at->heading), pivot = times(-at->place / 2, back);
  float slacks[MOST_POINTS + LANES];
  const Outline *outline = &body->outline;
  const Point middle = at->place + times(at->heading, outline->middle);
  Cloud places, offsets;
  if (!is_box(outline))
    measure_offsets(&search->near, outline, middle, at->heading, &places, &offsets);
  double least_gap = is_box(outline) ? gap_to_box(&search->near, outline, middle, at->heading)
                                     : shortest(&offsets);
  const double bound = bound_of(search), distance = length(at->place);
  /* Nothing that is further than this can have a slack under the bound. */
  const double far = bound + search->factor * widest_deviation(s, variances, distance);
  bool under = least_gap < far || (!least_gap && bound > -1e3);
  if (under && is_box(outline))
    measure_offsets(&search->near, outline, middle, at->heading, &places, &offsets);
  under = under && measure_points(&places, &offsets, outline, pivot, variances, search->factor,
                                  bound, slacks);
  size_t best[CORNERS];
  float bounds[CORNERS];
  for (int corner = 0; corner < CORNERS; corner++)
    best[corner] = SIZE_MAX, bounds[corner] = search->found[corner * search->by_part].slack;
  for (size_t i = 0; under && i < search->near.count; i++) {
    const int corner = search->by_part ? 2 * (places.x[i] < 0) + (places.y[i] < 0) : 0;
    if (slacks[i] < bounds[corner]) bounds[corner] = slacks[i], best[corner] = i;
  }
  for (int corner = 0; corner < CORNERS; corner++) {
    if (best[corner] == SIZE_MAX) continue;
    const size_t i = best[corner];
    const Point p = CMPLX(places.x[i], places.y[i]), out = CMPLX(offsets.x[i], offsets.y[i]);
    const Point point = outline->middle + p - out, offset = out ? -out : -p - 1e-9;
    const Point ways[3] = {offset / length(offset), -copysign(1, creal(p)),
                           -I * copysign(1, cimag(p))};
    const double gaps[3] = {out ? length(out) : -1e3, fabs(creal(p)) - outline->half_length,
                            fabs(cimag(p)) - outline->half_width};
    Nearest *held = search->found + corner;
    for (int way = 0; way < 3; way++) {
      Nearest n = {.gap = gaps[way],
                   .when = when,
                   .point = point,
                   .away = times(ways[way], at->heading),
                   .obstacle = s->obstacles->shape_count};
      n.deviation = weigh(pivot, point, ways[way], variances, n.weights);
      n.slack = n.gap - search->factor * n.deviation;
      if (!way || n.slack > held->slack) *held = n;
    }
  }
  Point centers[body->disc_count], normals[body->disc_count];
  double gaps[body->disc_count];
  bool placed = false;
  for (size_t shape = 0; shape < s->obstacles->shape_count; shape++) {
    const double at_least = s->shape_gaps[shape] - distance - s->radius;
    if (at_least > most(far, search->exact)) {
      least_gap = least(least_gap, at_least);
      continue;
    }
    for (size_t disc = 0; !placed && disc < body->disc_count; disc++)
      centers[disc] = s->position +
                      times(s->to_world, at->place + times(at->heading, body->discs[disc].center));
    placed = true;
    signed_distances(s->obstacles, shape, centers, body->disc_count, gaps, normals);
    for (size_t disc = 0; disc < body->disc_count; disc++) {
      const double gap = gaps[disc] - body->discs[disc].radius;
      least_gap = least(least_gap, gap);
      if (gap >= far) continue;
      Nearest n = {.gap = gap,
                   .when = when,
                   .obstacle = shape,
                   .point = body->discs[disc].center,
                   .disc = disc,
                   .away = times(normals[disc], conj(s->to_world))};
      n.deviation = weigh(pivot, n.point, times(n.away, back), variances, n.weights);
      n.slack = n.gap - search->factor * n.deviation;
      Nearest *held = search->found + (CORNERS + disc) * search->by_part;
      if (!(n.slack >= held->slack)) *held = n;
    }
  }
  return least_gap;
}

Sample sample_between(const Sample *from, const Sample *to, double share) {
  Sample at = *from;
  if (!share) return at;
  at.place += share * (to->place - at.place), at.yaw += share * (to->yaw - at.yaw);
  at.heading = direction(at.yaw), at.time = most(at.time, to->time);
  for (int term = 0; term < TERMS; term++)
    at.terms[term] += share * (to->terms[term] - at.terms[term]);
  return at;
}

Sample sample_at(const Path *path, double when) {
  if (when >= path->count - 1) return path->samples[path->count - 1];
  const Sample *before = path->samples + (size_t)when;
  return sample_between(before, before + 1, when - (size_t)when);
}

/* The end is looked at first, since it is mostly the nearest. From the start on, poses are then
 * passed over for as long as the last gap shows that none of them can be nearer. */
void nearest_on_path(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                     double factor, Wanted wanted, Nearest *found) {
  Search search;
  search.s = s, search.factor = factor, search.found = found, search.by_part = wanted == BY_PART;
  const Sample *end = path->samples + path->count - 1;
  double variances[3], box[4] = {0}, farthest = 0;
  for (const Sample *at = path->samples; at <= end; at++) {
    box[0] = least(box[0], creal(at->place)), box[1] = least(box[1], cimag(at->place));
    box[2] = most(box[2], creal(at->place)), box[3] = most(box[3], cimag(at->place));
    farthest = most(farthest, dot(at->place, at->place));
  }
  farthest = sqrt(farthest);
  drift_variances(ensemble, end, variances);
  const double widest = factor * widest_deviation(s, variances, farthest);
  const double pad = s->radius + widest + most(bound_of(&search), 0);
  search.exact = 0;
  select_points(&s->cloud, CMPLX(box[0] - pad, box[1] - pad), CMPLX(box[2] + pad, box[3] + pad),
                &search.near);
  look(&search, end, INFINITY, variances);
  double free = 0; /* m that the body may still move before it is looked at again */
  for (const Sample *at = path->samples; at < end; at++) {
    if (wanted == ANY && found->obstacle >= 0) return;
    const double way = length(at[1].place - at->place),
                 swing = s->radius * fabs(at[1].yaw - at->yaw);
    if (free > way + swing) {
      free -= way + swing;
      continue;
    }
    /* Boxes that overlap leave nothing out between them, but other outlines do. */
    const Outline *o = &s->body->outline;
    const double stride = is_box(o) ? least(o->half_length, o->half_width) : FINEST / 2;
    const int pieces = clip(ceil(way / stride + swing / FINEST), 1, 64);
    for (int piece = 0; piece < pieces; piece++, free -= (way + swing) / pieces) {
      if (free > 0) continue;
      const double when = at - path->samples + (double)piece / pieces;
      const Sample between = sample_at(path, when);
      drift_variances(ensemble, &between, variances);
      const double gap = look(&search, &between, when, variances);
      free = most(gap - widest - bound_of(&search), SAME_POSE);
    }
  }
}

/* Steps lengthen with the room to spare and, since a way out is decided early, with the way gone.
 */
Passage follow_arc(const Surroundings *s, const Arc *arc, double low, double high) {
  Search search;
  Nearest nearest;
  search.s = s, search.factor = 0, search.found = &nearest, search.by_part = false;
  const double pace = fabs(arc->distance) + s->radius * fabs(arc->angle), certain[3] = {0};
  const double enough = (isinf(high) ? low + s->radius : high) + SAME_POSE;
  search.exact = enough;
  /* A straight way lies between its ends. */
  const Point end = arc->angle ? 0 : arc->distance * direction(arc->turn);
  const double pad = s->radius + enough + (arc->angle ? fabs(arc->distance) : 0);
  select_points(&s->cloud, CMPLX(least(creal(end), 0) - pad, least(cimag(end), 0) - pad),
                CMPLX(most(creal(end), 0) + pad, most(cimag(end), 0) + pad), &search.near);
  Passage passage = {0, INFINITY, 0};
  for (double share = 0;;) {
    const double half = share * arc->angle / 2;
    const Sample at = {.place = share * arc->distance * (half ? sin(half) / half : 1) *
                                direction(arc->turn + half),
                       .heading = direction(arc->turn + 2 * half)};
    nearest.slack = -INFINITY; /* the gap is all that is wanted */
    passage.last = least(look(&search, &at, 0, certain), enough);
    passage.least = least(passage.least, passage.last);
    if (!(passage.last >= low)) return passage;
    passage.share = share;
    if (share == 1 || passage.last >= high) return passage;
    const double blind = clip(share * pace / 3, FINEST / 2, s->body->outline.half_width / 2);
    share = least(share + most(isinf(high) ? passage.last - low : 0, blind) / most(pace, 1e-9), 1);
  }
}
