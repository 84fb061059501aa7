/* What the sensors' earlier views say of a place. The newest come last, and are asked first. */
#include "sensing.h"

enum { ASIDE = 2 };   /* bearings on each side of a place at which room to spare is looked up */
enum { BETWEEN = 7 }; /* parts of the way from a place to what hid it */
enum { CELLS = 128 }; /* on each side of a grid that wraps round */
/* Widths of the robot. One that has come further past a corner has had that side in view, or else
 * is so far from it that it will see it as it turns. */
#define DEEPEST 3.0
#define CELL 0.3 /* m; what hid a place is still there if a cell next to it holds a mark */

double view_beyond(const View *view, Point place, double spare) {
  const Point ray = times(place - view->origin, conj(view->heading));
  const double range = length(ray);
  if (!(range >= view->range_min && range < INFINITY)) return NAN;
  const double middle = atan2f(cimag(ray), creal(ray)) / DEGREE + 2 * BEARINGS;
  double free = view->free[(unsigned)middle % BEARINGS];
  if (free > 0 && spare > 0) {
    const double aside = atan2f(spare, range) / DEGREE / ASIDE;
    for (int step = -ASIDE; step <= ASIDE; step++)
      free = least(free, view->free[(unsigned)(middle + step * aside) % BEARINGS]);
  }
  return free > 0 ? free - range : NAN;
}

static bool is_seen_past(const Recall *recall, Point place, double depth) {
  for (size_t index = recall->count; index--;)
    if (view_beyond(recall->views + index, place, 0) > depth) return true;
  return false;
}

/* By how much the odometry may have misplaced a place since a view was taken. */
static double drift_since(const Recall *recall, const View *view, Point place) {
  const double way = fabs(view->travel[0] - recall->travel[0]);
  const double turn = fabs(view->travel[1] - recall->travel[1]);
  return SCALE_ERROR * way +
         (TURN_ERROR * turn + VEER_ERROR * way) * (length(place - view->place) + way);
}

/* The robot's own track counts while the drift is under the margin. */
static bool was_under(const Recall *recall, const View *view, Point place, double spare) {
  const Point local = times(place - view->place, conj(view->heading));
  return beyond(&recall->outline, local, spare) <= spare &&
         drift_since(recall, view, place) <= recall->margin;
}

bool was_free(const Recall *recall, Point place, double since, double before) {
  for (size_t index = recall->count; index--;) {
    const View *view = recall->views + index;
    if (!(view->stamp >= since && view->stamp < before)) continue;
    const double drift = drift_since(recall, view, place);
    if (was_under(recall, view, place, recall->spare) || view_beyond(view, place, drift) > drift)
      return true;
  }
  return false;
}

static inline unsigned cell_of(double coordinate) {
  return (unsigned long)(long)clip(floor(coordinate / CELL + 0.5), -1e9, 1e9) % CELLS;
}

static bool is_next_to(bool solid[CELLS][CELLS], Point place) {
  const unsigned x = cell_of(creal(place)) + CELLS, y = cell_of(cimag(place)) + CELLS;
  for (int next = 0; next < 9; next++)
    if (solid[(x + next % 3 - 1) % CELLS][(y + next / 3 - 1) % CELLS]) return true;
  return false;
}

/* A place may be part of what hid it, unless it has been free, or lies far behind that, or floor
 * has been seen between the two. */
static bool is_shadowed(const Recall *recall, bool solid[CELLS][CELLS], Point place) {
  const double depth = 2 * recall->spare;
  double nearest = DEEPEST * 2 * recall->outline.half_width;
  Point to_hider = 0;
  for (size_t index = recall->count; index--;) {
    const View *view = recall->views + index;
    const double behind = -view_beyond(view, place, 0);
    if (behind < 0 || was_under(recall, view, place, 0)) return false;
    if (!(behind > depth && behind < nearest)) continue;
    const Point ray = view->origin - place, way = behind / length(ray) * ray;
    if (is_next_to(solid, place + way)) nearest = behind, to_hider = way;
  }
  for (int part = 1; to_hider && part < BETWEEN; part++)
    if (is_seen_past(recall, place + to_hider * part / BETWEEN, depth)) return false;
  return to_hider != 0;
}

void find_shadowed(const Recall *recall, const Mark *marks, size_t mark_count, const Point *places,
                   size_t count, double *out) {
  bool solid[CELLS][CELLS] = {0};
  for (const Mark *mark = marks; mark < marks + mark_count; mark++)
    if (mark->is_obstacle && !mark->is_passing)
      solid[cell_of(creal(mark->place))][cell_of(cimag(mark->place))] = true;
  for (size_t index = 0; index < count; index++)
    out[index] = is_shadowed(recall, solid, places[index]);
}
