/* Every member's stop after one period of a command: its nearest approach, and its cones. */
#include "stop.h"

#include <string.h>

enum { MOST_BLENDS = 32 }; /* paths between those of two members */
#define LEAST_TURN 5e-3    /* rad; over a stop of a metre, that is less than a lidar's noise */

/* `changes` has room for two more than the commands under way. */
static Commands then_stop(const Ensemble *ensemble, const double command[2], Change *changes) {
  const size_t count = ensemble->under_way.count;
  memcpy(changes, ensemble->under_way.changes, count * sizeof(Change));
  changes[count] = (Change){0, {command[0], command[1]}};
  changes[count + 1] = (Change){ensemble->period, {0, 0}};
  return (Commands){changes, count + 2};
}

bool roll_out_stop(const Ensemble *ensemble, size_t member, const double command[2], Path *path) {
  Change changes[ensemble->under_way.count + 2];
  const Commands commands = then_stop(ensemble, command, changes);
  return roll_out(ensemble, member, &commands, INFINITY, path);
}

/* The first member's stop if one command comes late: the one that takes most off the turn to a
 * side. False if that would make no difference worth a search. */
static bool roll_out_late(const Ensemble *ensemble, const double command[2], double side,
                          Path *path) {
  Change changes[ensemble->under_way.count + 2], *late = NULL;
  const Commands commands = then_stop(ensemble, command, changes);
  const double delay = ensemble->members->axes[1].delay;
  double largest = LEAST_TURN;
  for (Change *change = changes + 1; change < changes + commands.count - 1; change++) {
    const double wait = ensemble->lateness + least(change->time + delay, 0);
    const double turn = side * (change[-1].command[1] - change->command[1]) * most(wait, 0);
    if (turn > largest) largest = turn, late = change;
  }
  if (!late) return false;
  const double arrival = late->time + ensemble->lateness;
  for (; late < changes + commands.count; late++) late->time = most(late->time, arrival);
  return roll_out(ensemble, 0, &commands, INFINITY, path);
}

/* How far the end of the shorter of two paths lies off the longer. */
static double parting(const Path *one, const Path *other) {
  const Sample *ends[2] = {one->samples + one->count - 1, other->samples + other->count - 1};
  const bool is_longer = ends[0]->terms[1] > ends[1]->terms[1];
  const Path *longer = is_longer ? one : other;
  const Point end = ends[is_longer]->place;
  double nearest = length(end);
  for (const Sample *at = longer->samples + 1; at < longer->samples + longer->count; at++) {
    const Point along = at->place - at[-1].place, from = end - at[-1].place;
    const double share = clip(dot(from, along) / most(dot(along, along), 1e-12), 0, 1);
    nearest = least(nearest, length(from - share * along));
  }
  return nearest;
}

/* Step by step in the body's frame, so that what lies between two bends is as long as they are. */
static void blend(const Path *one, const Path *other, double share, Path *out) {
  out->count = one->count > other->count ? one->count : other->count;
  Sample last[2] = {out->samples[0] = one->samples[0], other->samples[0]};
  for (Sample *at = out->samples + 1; at < out->samples + out->count; at++) {
    const Sample next[2] = {sample_at(one, at - out->samples), sample_at(other, at - out->samples)};
    Point step = 0;
    for (int side = 0; side < 2; last[side] = next[side], side++)
      step += (side ? share : 1 - share) *
              times(next[side].place - last[side].place, conj(last[side].heading));
    *at = sample_between(next, next + 1, share);
    at->place = at[-1].place + times(at[-1].heading, step);
  }
}

/* Notes what is nearer along one path. Returns whether the search is over. */
static bool search_path(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                        bool is_driven, double factor, bool any, Nearest *nearest) {
  if (s->mover_count) nearest_mover(s, ensemble, path, is_driven, factor, nearest);
  if (any && nearest->obstacle >= 0) return true;
  nearest_on_path(s, ensemble, path, factor, any ? ANY : NEAREST, nearest);
  if (isinf(nearest->when)) nearest->when = path->count - 1;
  return any && nearest->obstacle >= 0;
}

/* With `any`, the first member that comes within `enough` ends the search.
 *
 * The robot may be anything between the members. Where a member's path parts from the first's by
 * over half the body, paths in between are searched too, so that no post fits between two of them.
 * With a lateness, so are those on which turns to the left and to the right do not cancel.
 */
Nearest nearest_in_stop(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                        double factor, double enough, bool any) {
  Nearest nearest = {.slack = enough, .gap = enough, .obstacle = -1};
  const double spacing = least(s->body->outline.half_length, s->body->outline.half_width);
  const bool is_driven = command[0] || command[1];
  Path first, later, between;
  for (size_t member = 0; member < ensemble->count; member++) {
    Path *own = member ? &later : &first;
    const bool rests = roll_out_stop(ensemble, member, command, own);
    const Sample *end = own->samples + own->count - 1;
    if (!isfinite(length(end->place) + end->yaw + ensemble->drift[0]))
      return (Nearest){.slack = NAN, .obstacle = -1};
    if (!rests) return (Nearest){.slack = -1e3, .gap = -1e3, .obstacle = -1};
    const int pieces = member ? clip(ceil(parting(&first, own) / spacing), 1, MOST_BLENDS) : 1;
    for (int piece = pieces; piece; piece--) {
      if (piece < pieces) blend(&first, own, (double)piece / pieces, &between);
      const Path *path = piece < pieces ? &between : own;
      if (search_path(s, ensemble, path, is_driven, factor, any, &nearest)) return nearest;
    }
  }
  for (int side = -1; side <= 1; side += 2)
    if (roll_out_late(ensemble, command, side, &later) &&
        search_path(s, ensemble, &later, is_driven, factor, any, &nearest))
      break;
  return nearest;
}

/* One cone for each member and each part of the body that comes within `enough`, and one for its
 * nearest mover. The slopes are secants: each part of the command is nudged in turn, and the same
 * body point is followed. */
void stop_cones(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                const double nudges[2], double enough, Cones *out) {
  const size_t parts = part_count(s->body);
  Nearest found[parts + 1];
  Path paths[3];
  out->count = 0;
  for (size_t member = 0; member < ensemble->count; member++) {
    for (size_t part = 0; part < parts; part++) {
      const bool exists = part < CORNERS ? s->cloud.count : s->obstacles->shape_count;
      found[part] = (Nearest){.slack = exists ? enough : -INFINITY, .obstacle = -1};
    }
    roll_out_stop(ensemble, member, command, paths);
    nearest_on_path(s, ensemble, paths, out->factor, BY_PART, found);
    found[parts] = (Nearest){.slack = enough, .obstacle = -1};
    if (s->mover_count) nearest_mover(s, ensemble, paths, true, out->factor, found + parts);
    bool nudged = false;
    for (const Nearest *n = found; n <= found + parts; n++) {
      if (n->obstacle < 0) continue;
      for (int axis = 0; axis < 2 && !nudged; axis++) {
        double other[2] = {command[0], command[1]};
        other[axis] += nudges[axis];
        roll_out_stop(ensemble, member, other, paths + 1 + axis);
      }
      nudged = true;
      double *mean = out->mean + 3 * out->count, *spread = out->spread + 3 * TERMS * out->count;
      const Sample base = sample_at(paths, n->when);
      double scales[TERMS] = {0};
      for (int term = 0; term < TERMS; term++) {
        for (int part = 0; part < 3; part++)
          scales[term] += n->weights[part] * ensemble->drift[part * TERMS + term];
        scales[term] = sqrt(scales[term]), spread[3 * term] = scales[term] * base.terms[term];
      }
      mean[0] = n->gap;
      for (int axis = 0; axis < 2; axis++) {
        const Sample at = sample_at(paths + 1 + axis, n->when);
        const Point shift = at.place - base.place + times(at.heading - base.heading, n->point);
        mean[1 + axis] = dot(n->away, shift) / nudges[axis];
        mean[0] -= mean[1 + axis] * command[axis];
        for (int term = 0; term < TERMS; term++) {
          double *row = spread + 3 * term;
          row[1 + axis] = scales[term] * (at.terms[term] - base.terms[term]) / nudges[axis];
          row[0] -= row[1 + axis] * command[axis];
        }
      }
      out->count++;
    }
  }
}
