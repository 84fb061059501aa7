/* What each beam of a sweep says, and how far the sensor sees at each bearing. */
#include <float.h>

#include "sensing.h"

#define OWN_DEPTH 0.005 /* m within the outline, on average, that make returns the body's own */
#define HABIT_RATE 0.2
#define FLICKER 0.5 /* s for which a beam may miss something dark on the body */

typedef enum { UNSEEN, SEEN, BLOCKED } Sight;

static inline bool has_seen(const Habit *habit) { return habit->saw > -INFINITY; }

/* How far along a beam the body ends, to a millimetre or so. */
static double body_depth(const Reading *reading, const Sweep *sweep, Point along) {
  double within = 0, outside = sweep->range_min;
  for (int halving = 0; halving < 10; halving++) {
    const double middle = (within + outside) / 2;
    const double gap = beyond(&reading->outline, sweep->origin + middle * along, reading->padding);
    if (gap > reading->padding)
      outside = middle;
    else
      within = middle;
  }
  return outside;
}

static void read_beam(const Reading *reading, const Sweep *sweep, size_t index, Habit *habit,
                      Beam *beam) {
  const double range = sweep->ranges[index];
  const double reach = sweep->depths ? sweep->depths[index].reach : sweep->range_max;
  beam->kind = SILENT;
  beam->range = range == -INFINITY ? sweep->range_min : range == INFINITY ? reach : range;
  if (!(beam->range > 0) && range != -INFINITY) return;
  const double gap =
      beyond(&reading->outline, sweep->origin + beam->range * beam->along, reading->own_reach);
  if (range == -INFINITY) {
    /* A post of the robot's own has always been there; anything else has come to cover the beam. */
    if (gap <= reading->own_reach && !has_seen(habit))
      beam->kind = MASKED;
    else if (gap <= reading->padding)
      beam->kind = COVERED;
    else
      beam->kind = CLOSE, beam->range = most(body_depth(reading, sweep, beam->along), 1e-6);
    return;
  }
  if (gap <= reading->own_reach) {
    const double before = isfinite(habit->own_gap) ? habit->own_gap : gap;
    habit->own_gap = before + HABIT_RATE * (gap - before);
    if (gap <= 0 || habit->own_gap < -OWN_DEPTH)
      beam->kind = MASKED;
    else if (gap <= reading->padding)
      beam->kind = COVERED;
    if (beam->kind != SILENT) return;
  }
  beam->kind = isfinite(range) ? HIT : CLEAR;
}

/* A narrow gap between two bearings that see counts as seen, as far as the shorter of them. */
static void bridge_gaps(const Reading *reading, const Sight sights[BEARINGS],
                        double view[BEARINGS]) {
  int first = 0, run = 0;
  while (first < BEARINGS && sights[first] != SEEN) first++;
  for (int bearing = 0; bearing < BEARINGS; bearing++)
    if (sights[bearing] != SEEN) view[bearing] = 0;
  bool blocked = false;
  for (int step = first + 1; first < BEARINGS && step <= first + BEARINGS; step++) {
    if (sights[step % BEARINGS] != SEEN) {
      run++, blocked |= sights[step % BEARINGS] == BLOCKED;
      continue;
    }
    const double reach = least(view[step % BEARINGS], view[(step - run - 1) % BEARINGS]);
    if (!blocked && run * DEGREE < reading->blind_angle)
      for (int bearing = step - run; bearing < step; bearing++) view[bearing % BEARINGS] = reach;
    run = 0, blocked = false;
  }
}

static void note_habit(Habit *habit, double stamp, bool works, bool is_own) {
  if (habit->saw > stamp) habit->saw = -DBL_MAX; /* the clock has been set back */
  if (is_own) habit->ended = stamp;
  if (is_own || !works) return;
  habit->own_gap = INFINITY;
  if (fabs(stamp - habit->ended) > FLICKER) habit->saw = stamp;
}

double read_beams(const Reading *reading, const Sweep *sweep, double stamp, Habit habits[BEARINGS],
                  Beam *beams, double view[BEARINGS]) {
  Sight sights[BEARINGS] = {UNSEEN};
  bool works[BEARINGS] = {false}, is_own[BEARINGS] = {false};
  for (int bearing = 0; bearing < BEARINGS; bearing++) view[bearing] = INFINITY;
  /* In degrees, and made positive, so that a cast rounds down. */
  const double step = sweep->increment / DEGREE, half = clip(fabs(step), 4e-3, BEARINGS) / 2;
  const double turns = (fabs(sweep->first) + sweep->count * fabs(sweep->increment)) / (2 * M_PI);
  const double start = sweep->first / DEGREE + BEARINGS * ceil(turns + 1);
  const Point onward = direction(sweep->increment);
  Point along = direction(sweep->first);
  for (size_t index = 0; index < sweep->count; index++, along = times(along, onward)) {
    const double middle = start + index * step;
    Beam *beam = beams + index;
    beam->along = along, beam->bearing = (unsigned)(middle + 1e-4) % BEARINGS;
    read_beam(reading, sweep, index, habits + beam->bearing, beam);
    is_own[beam->bearing] |= beam->kind == MASKED;
    const Sight sight = beam->kind == COVERED ? BLOCKED : beam->kind >= CLOSE ? SEEN : UNSEEN;
    for (unsigned at = middle - half + 1e-3; at <= (unsigned)(middle + half - 1e-3); at++) {
      const unsigned bearing = at % BEARINGS;
      if (sight > sights[bearing]) sights[bearing] = sight;
      if (sight == SEEN) view[bearing] = least(view[bearing], beam->range);
      works[bearing] |= beam->kind >= CLEAR;
    }
  }
  bridge_gaps(reading, sights, view);
  for (int bearing = 0; bearing < BEARINGS; bearing++)
    note_habit(habits + bearing, stamp, works[bearing], is_own[bearing]);
  double covered = -INFINITY;
  for (Beam *beam = beams; beam < beams + sweep->count; beam++) {
    const Habit *habit = habits + beam->bearing;
    if (beam->kind == SILENT && !(has_seen(habit) && view[beam->bearing] > 0)) beam->kind = MASKED;
    if (beam->kind == CLOSE || is_own[beam->bearing] || !view[beam->bearing])
      covered = most(covered, habit->saw);
  }
  return covered;
}
