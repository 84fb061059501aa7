/* The border to Python: arguments in, results out. arithmetic.pyi describes each function.
 *
 * Arrays are lent for the length of a call, and results go into arrays that the caller made. Every
 * size is checked here, so a wrong one raises ValueError and never reads past an end. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#include "sensing.h"
#include "stop.h"

typedef struct {
  void *data;
  size_t size; /* in float64 or float32 numbers */
} Array;

static int lend(PyObject *object, Array *array, char kind, size_t width, int flags) {
  Py_buffer view;
  if (PyObject_GetBuffer(object, &view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | flags)) return 0;
  bool fits = view.format[view.format[0] == 'Z'] == kind;
  *array = (Array){view.buf, view.len / width};
  PyBuffer_Release(&view);
  if (!fits) PyErr_SetString(PyExc_TypeError, "an array has the wrong dtype");
  return fits;
}

static int doubles(PyObject *object, void *array) {
  return lend(object, array, 'd', sizeof(double), 0);
}
static int floats(PyObject *object, void *array) {
  return lend(object, array, 'f', sizeof(float), 0);
}
static int result(PyObject *object, void *array) {
  return lend(object, array, 'd', sizeof(double), PyBUF_WRITABLE);
}

#define COUNT(array, type) ((array).size * sizeof(double) / sizeof(type))
#define PARSE(...) \
  if (!PyArg_ParseTuple(args, __VA_ARGS__)) return 0
#define REQUIRE(condition)                                              \
  if (!(condition)) {                                                   \
    PyErr_SetString(PyExc_ValueError, "sizes do not fit: " #condition); \
    return 0;                                                           \
  }
#define TWO(array) &(array)[0], &(array)[1]
#define THREE(array) TWO(array), &(array)[2]
#define POSE(pose) &(pose).x, &(pose).y, &(pose).yaw

static int as_obstacles(PyObject *args, void *target) {
  Array shapes, corners, cloud;
  PARSE("O&O&O&", doubles, &shapes, doubles, &corners, doubles, &cloud);
  Obstacles *o = target;
  *o =
      (Obstacles){shapes.data, corners.data, cloud.data, COUNT(shapes, Shape), COUNT(cloud, Point)};
  REQUIRE(o->cloud_count <= MOST_POINTS);
  for (const Shape *shape = o->shapes; shape < o->shapes + o->shape_count; shape++)
    REQUIRE(shape->first_corner >= 0 && shape->corners >= 0 &&
            shape->first_corner + shape->corners <= COUNT(corners, Point));
  return 1;
}

static int as_belief(PyObject *args, void *target) {
  Array mean, spread, noise;
  PARSE("O&O&O&", doubles, &mean, doubles, &spread, doubles, &noise);
  REQUIRE(mean.size == 9 && noise.size == 9 && spread.size % 9 == 0);
  *(Belief *)target = (Belief){mean.data, spread.data, noise.data, spread.size / 9};
  return 1;
}

static int as_cones(PyObject *args, void *target) {
  Array mean, spread;
  Cones *cones = target;
  PARSE("O&O&d", doubles, &mean, doubles, &spread, &cones->factor);
  cones->mean = mean.data, cones->spread = spread.data, cones->count = mean.size / 3;
  cones->rows = mean.size ? spread.size / mean.size : 0;
  REQUIRE(3 * cones->count * cones->rows == spread.size);
  return 1;
}

static int as_stack(PyObject *args, void *target) {
  Array parameters, sizes;
  Stack *stack = target;
  Py_ssize_t count;
  PARSE("O&O&n", floats, &parameters, doubles, &sizes, &count);
  *stack = (Stack){parameters.data, sizes.data, count, sizes.size - 1};
  REQUIRE(sizes.size > 1 && stack->sizes[stack->layers] == 9);
  double needed = 0;
  for (size_t level = 0; level < stack->layers; level++)
    needed += count * (stack->sizes[level] + 1) * stack->sizes[level + 1];
  REQUIRE(needed == parameters.size);
  return 1;
}

static int as_commands(PyObject *object, void *target) {
  Array changes;
  if (!doubles(object, &changes)) return 0;
  Commands *commands = target;
  *commands = (Commands){changes.data, COUNT(changes, Change)};
  REQUIRE(commands->count && commands->count <= MOST_CHANGES);
  return 1;
}

static int as_ensemble(PyObject *args, void *target) {
  Array members, states;
  Ensemble *e = target;
  PARSE("O&O&O&(ddddddddd)", doubles, &members, doubles, &states, as_commands, &e->under_way,
        THREE(e->persistence), &e->period, &e->lateness, &e->step, &e->arm, &e->brisk, &e->slow);
  e->members = members.data, e->count = COUNT(members, Member), e->states = states.data;
  REQUIRE(e->count && states.size == e->count * sizeof(State) / sizeof(double) + 3 * TERMS);
  e->drift = (const double *)(e->states + e->count);
  return 1;
}

static int as_outline(PyObject *args, void *target) {
  Outline *o = target;
  Array corners;
  double middle[2];
  PARSE("ddddpO&", TWO(middle), &o->half_length, &o->half_width, &o->is_round, doubles, &corners);
  o->middle = CMPLX(middle[0], middle[1]);
  o->corners = corners.data, o->corner_count = COUNT(corners, Point);
  return 1;
}

typedef struct {
  Obstacles obstacles;
  Body body;
  Pose pose;
  Array movers;
} Scene;

static int as_scene(PyObject *args, void *target) {
  Scene *scene = target;
  Array discs;
  PARSE("O&O&O&(ddd)O&", as_obstacles, &scene->obstacles, doubles, &discs, as_outline,
        &scene->body.outline, POSE(scene->pose), doubles, &scene->movers);
  scene->body.discs = discs.data, scene->body.disc_count = COUNT(discs, Disc);
  REQUIRE(scene->body.disc_count && scene->body.disc_count <= MOST_DISCS);
  REQUIRE(scene->obstacles.shape_count <= MOST_SHAPES);
  return 1;
}

#define SURVEY(s, scene)                                                    \
  double shape_gaps[scene.obstacles.shape_count + 1];                       \
  Surroundings s;                                                           \
  s.shape_gaps = shape_gaps;                                                \
  s.movers = scene.movers.data, s.mover_count = COUNT(scene.movers, Mover); \
  survey(&s, &scene.obstacles, &scene.body, scene.pose)

static PyObject *py_distances(PyObject *self, PyObject *args) {
  Obstacles obstacles;
  Array points, distances, normals;
  int each;
  PARSE("O&O&pO&O&", as_obstacles, &obstacles, doubles, &points, &each, result, &distances, result,
        &normals);
  const size_t count = COUNT(points, Point), rows = each ? obstacle_count(&obstacles) : 1;
  REQUIRE(distances.size == rows * count && COUNT(normals, Point) == rows * count);
  if (!each) nearest_distances(&obstacles, points.data, count, distances.data, normals.data);
  for (size_t row = 0; each && row < rows; row++)
    signed_distances(&obstacles, row, points.data, count, (double *)distances.data + row * count,
                     (Point *)normals.data + row * count);
  Py_RETURN_NONE;
}

static PyObject *py_probe(PyObject *self, PyObject *args) {
  Obstacles obstacles;
  Array body;
  Pose pose;
  PARSE("O&(ddd)O&", as_obstacles, &obstacles, POSE(pose), doubles, &body);
  const size_t count = COUNT(body, Point);
  REQUIRE(count && count <= MOST_DISCS);
  const Point heading = direction(pose.yaw);
  Point points[count], normals[count];
  double distances[count];
  for (size_t i = 0; i < count; i++)
    points[i] = CMPLX(pose.x, pose.y) + heading * ((Point *)body.data)[i];
  nearest_distances(&obstacles, points, count, distances, normals);
  PyObject *rooms = PyList_New(count), *away = PyList_New(count);
  for (size_t i = 0; rooms && away && i < count; i++) {
    PyList_SetItem(rooms, i, PyFloat_FromDouble(distances[i]));
    PyList_SetItem(away, i, PyComplex_FromDoubles(creal(normals[i]), cimag(normals[i])));
  }
  return Py_BuildValue("NN", rooms, away);
}

static PyObject *py_belief(PyObject *self, PyObject *args) {
  Stack members, variance = {0};
  Array inputs, out;
  double range[2];
  PARSE("O&O&(dd)O&|O&", doubles, &inputs, result, &out, TWO(range), as_stack, &members, as_stack,
        &variance);
  REQUIRE(members.count && members.sizes[0] == inputs.size && out.size == 9 * (2 + members.count));
  REQUIRE(!variance.count || (variance.count == 1 && variance.sizes[0] == inputs.size));
  double *mean = out.data, *noise = mean + 9, *spread = noise + 9;
  if (!evaluate_stack(&members, inputs.data, spread) ||
      (variance.count && !evaluate_stack(&variance, inputs.data, noise)))
    return PyErr_NoMemory();
  summarise_members(members.count, spread, mean);
  for (int entry = 0; entry < 9; entry++)
    noise[entry] = variance.count ? exp(clip(noise[entry], range[0], range[1])) : 0;
  Py_RETURN_NONE;
}

static PyObject *py_predict(PyObject *self, PyObject *args) {
  Belief belief;
  double lifted[3] = {1}, mean[3] = {0}, unknown[3] = {0}, noise[3] = {0};
  PARSE("O&(dd)", as_belief, &belief, TWO(lifted + 1));
  for (int i = 0; i < 3; i++) {
    for (int j = 0; j < 3; j++)
      mean[i] += belief.mean[3 * i + j] * lifted[j],
          noise[i] += belief.noise[3 * i + j] * lifted[j] * lifted[j];
    for (const double *row = belief.spread + 3 * i; row < belief.spread + 9 * belief.members;
         row += 9)
      unknown[i] += pow(row[0] + row[1] * lifted[1] + row[2] * lifted[2], 2);
    unknown[i] = sqrt(unknown[i]), noise[i] = sqrt(noise[i]);
  }
  return Py_BuildValue("(ddd)(ddd)(ddd)", mean[0], mean[1], mean[2], unknown[0], unknown[1],
                       unknown[2], noise[0], noise[1], noise[2]);
}

static PyObject *py_cones(PyObject *self, PyObject *args) {
  Array gradients, offsets, mean, spread;
  Belief belief;
  PARSE("O&O&O&O&O&", doubles, &gradients, doubles, &offsets, as_belief, &belief, result, &mean,
        result, &spread);
  Cones cones = {mean.data, spread.data, 0, offsets.size, belief.members + 3};
  REQUIRE(gradients.size == 3 * cones.count && mean.size == gradients.size &&
          spread.size == mean.size * cones.rows);
  make_cones(gradients.data, offsets.data, &belief, &cones);
  Py_RETURN_NONE;
}

static PyObject *py_weakest(PyObject *self, PyObject *args) {
  Cones cones;
  double command[2], tolerance, lowest = INFINITY, mean, deviation;
  PARSE("O&(dd)d", as_cones, &cones, TWO(command), &tolerance);
  PyObject *found = PyList_New(0);
  size_t weakest = 0;
  /* One more turn reports the weakest, if none was within the tolerance. */
  for (size_t turn = 0; found && cones.count && turn < cones.count + !PyList_Size(found); turn++) {
    const size_t index = turn < cones.count ? turn : weakest;
    cone_moments(&cones, index, command, &mean, &deviation);
    const double slack = mean - cones.factor * deviation;
    if (slack < lowest) lowest = slack, weakest = index;
    if (turn < cones.count && !(slack <= tolerance)) continue;
    PyObject *row = Py_BuildValue("dndd", slack, (Py_ssize_t)index, mean, deviation);
    if (!row || PyList_Append(found, row)) Py_CLEAR(found);
    Py_XDECREF(row);
  }
  if (found && PyList_Sort(found)) Py_CLEAR(found);
  return found;
}

static PyObject *py_solve(PyObject *self, PyObject *args) {
  Cones cones;
  Objective o;
  double command[2];
  PARSE("O&(dd)(dd)(dd)(dd)d", as_cones, &cones, TWO(o.wish), TWO(o.scale), TWO(o.lower),
        TWO(o.upper), &o.penalty);
  switch (solve_cones(&cones, &o, command)) {
    case SOLVED:
      return Py_BuildValue("dd", command[0], command[1]);
    case NO_MEMORY:
      return PyErr_NoMemory();
    default:
      Py_RETURN_NONE;
  }
}

static int as_sweep(PyObject *args, void *target) {
  Sweep *s = target;
  Array ranges, depths;
  double origin[2];
  PARSE("(ddd)ddddpO&O&p", TWO(origin), &s->height, &s->first, &s->increment, &s->range_min,
        &s->range_max, &s->is_cloud, doubles, &ranges, doubles, &depths, &s->tells_near);
  s->origin = CMPLX(origin[0], origin[1]), s->ranges = ranges.data, s->count = ranges.size;
  s->depths = depths.size ? depths.data : NULL;
  REQUIRE(s->count && s->count <= MOST_BEAMS && (!depths.size || COUNT(depths, Depth) == s->count));
  REQUIRE(fabs(s->first) < 1e3 && fabs(s->increment) < 1e3 && fabs(s->increment) > 1e-9);
  return 1;
}

/* A sensor's snapshots, of which the first is this sweep's, and the tracks. */
typedef struct {
  Array snapshots, tracks, fixtures;
  Py_ssize_t past_count, track_count;
  Tracking tracking;
} Motion;

static int as_motion(PyObject *args, void *target) {
  Motion *m = target;
  PARSE("O&nO&nO&ddd", result, &m->snapshots, &m->past_count, result, &m->tracks, &m->track_count,
        result, &m->fixtures, &m->tracking.factor, &m->tracking.horizon, &m->tracking.last_number);
  REQUIRE((size_t)m->past_count < COUNT(m->snapshots, Snapshot));
  REQUIRE(COUNT(m->fixtures, Fixture) == FIXTURES);
  REQUIRE(COUNT(m->tracks, Track) == MOST_TRACKS && (size_t)m->track_count <= MOST_TRACKS);
  return 1;
}

static PyObject *py_take_sweep(PyObject *self, PyObject *args) {
  Reading reading;
  Sweep sweep;
  Journey journey;
  Motion m;
  Array habits, old, marks, view, ring;
  PARSE("(O&dddd)O&(ddd)((ddd)(ddd))O&O&O&O&O&O&", as_outline, &reading.outline, &reading.padding,
        &reading.own_reach, &reading.margin, &reading.blind_angle, as_sweep, &sweep,
        POSE(sweep.moved), POSE(journey.pose), POSE(journey.last), result, &habits, as_motion, &m,
        doubles, &old, result, &marks, result, &view, result, &ring);
  REQUIRE(COUNT(habits, Habit) == BEARINGS && view.size == BEARINGS);
  REQUIRE(COUNT(marks, Mark) >= COUNT(old, Mark) + sweep.count &&
          COUNT(ring, Point) == 3 * BEARINGS);
  Beam beams[MOST_BEAMS];
  Piece pieces[MOST_BEAMS];
  size_t solid, hits = 0;
  Snapshot *now = m.snapshots.data;
  m.tracking.covered = read_beams(&reading, &sweep, now->stamp, habits.data, beams, view.data);
  const Py_ssize_t kept = update_marks(&reading.outline, &sweep, beams, &journey, now->stamp,
                                       old.data, COUNT(old, Mark), marks.data);
  const Py_ssize_t count = make_ring(&reading, &sweep, beams, view.data, journey.pose, marks.data,
                                     kept, ring.data, &solid);
  m.tracking.body_radius = hypot(reading.outline.half_length, reading.outline.half_width);
  memcpy(now->free, view.data, sizeof now->free);
  for (size_t index = 0; index < sweep.count; index++) hits += beams[index].kind == HIT;
  finish_snapshot(&sweep, (Mark *)marks.data + hits, kept - hits, now);
  const size_t piece_count = cut_pieces(&sweep, beams, now, m.past_count, m.fixtures.data, pieces);
  const Py_ssize_t tracked = update_tracks(pieces, piece_count, now, &m.tracking, m.tracks.data,
                                           m.track_count, m.fixtures.data);
  note_passing(m.tracks.data, tracked, m.fixtures.data, marks.data, kept);
  return Py_BuildValue("nnnnd", kept, (Py_ssize_t)solid, count, tracked, m.tracking.last_number);
}

static PyObject *py_views_beyond(PyObject *self, PyObject *args) {
  Array views, places, out;
  double spare;
  PARSE("O&O&dO&", doubles, &views, doubles, &places, &spare, result, &out);
  REQUIRE(out.size == COUNT(places, Point));
  for (size_t i = 0; i < out.size; i++) {
    double furthest = -INFINITY;
    for (size_t view = 0; view < COUNT(views, View); view++)
      furthest =
          most(view_beyond((View *)views.data + view, ((Point *)places.data)[i], spare), furthest);
    ((double *)out.data)[i] = furthest;
  }
  Py_RETURN_NONE;
}

static int as_recall(PyObject *args, void *target) {
  Recall *r = target;
  Array views;
  PARSE("O&O&(dd)dd", doubles, &views, as_outline, &r->outline, TWO(r->travel), &r->margin,
        &r->spare);
  r->views = views.data, r->count = COUNT(views, View);
  return 1;
}

static PyObject *py_was_free(PyObject *self, PyObject *args) {
  Recall recall;
  Array places, before, out;
  double since;
  PARSE("O&O&dO&O&", as_recall, &recall, doubles, &places, &since, doubles, &before, result, &out);
  REQUIRE(out.size == COUNT(places, Point) && before.size == out.size);
  for (size_t i = 0; i < out.size; i++)
    ((double *)out.data)[i] =
        was_free(&recall, ((Point *)places.data)[i], since, ((double *)before.data)[i]);
  Py_RETURN_NONE;
}

static PyObject *py_shadowed(PyObject *self, PyObject *args) {
  Recall recall;
  Array marks, places, out;
  PARSE("O&O&O&O&", as_recall, &recall, doubles, &marks, doubles, &places, result, &out);
  REQUIRE(out.size == COUNT(places, Point));
  find_shadowed(&recall, marks.data, COUNT(marks, Mark), places.data, out.size, out.data);
  Py_RETURN_NONE;
}

static int as_points(PyObject *object, void *target) {
  Py_buffer view;
  if (PyObject_GetBuffer(object, &view, PyBUF_RECORDS_RO)) return 0;
  const bool fits =
      view.ndim == 2 && view.shape[1] == 3 && view.format[view.format[0] == '='] == 'f';
  if (fits)
    *(Points *)target = (Points){view.buf, view.shape[0], {view.strides[0], view.strides[1]}};
  PyBuffer_Release(&view);
  REQUIRE(fits);
  return 1;
}

static PyObject *py_flatten(PyObject *self, PyObject *args) {
  Points points;
  Outline outline;
  Array matrix, columns;
  double eye[3], heights[2], padding;
  PARSE("O&O&(ddd)(dd)O&dO&", as_points, &points, doubles, &matrix, THREE(eye), TWO(heights),
        as_outline, &outline, &padding, result, &columns);
  REQUIRE(matrix.size == 12 && COUNT(columns, Column) == BEARINGS);
  flatten_cloud(&points, matrix.data, eye, heights, &outline, padding, columns.data);
  Py_RETURN_NONE;
}

static PyObject *py_start(PyObject *self, PyObject *args) {
  Array members, velocities, drift, out;
  Commands commands;
  History history;
  Belief belief;
  int corrects;
  PARSE("O&O&O&dd(dd)(dd)O&O&pO&", doubles, &members, as_commands, &commands, doubles, &velocities,
        &history.step, &history.age, TWO(history.trust), TWO(history.carry), doubles, &drift,
        as_belief, &belief, &corrects, result, &out);
  const size_t count = COUNT(members, Member);
  history.velocities = velocities.data, history.count = velocities.size / 3;
  REQUIRE(history.count && history.step > 0 && drift.size == 3 * (TERMS + 1));
  REQUIRE(out.size == count * sizeof(State) / sizeof(double) + 3 * TERMS);
  const double *last = commands.changes[commands.count - 1].command;
  const double lifted[3] = {1, last[0], last[1]}, scale = sqrt(most(belief.members - 1.0, 1));
  State *states = out.data;
  for (size_t index = 0; index < count; index++) {
    states[index] = (State){0};
    estimate_state((Member *)members.data + index, &commands, &history, states + index);
    for (int entry = 0; corrects && entry < 9; entry++) {
      const double own = index < belief.members ? scale * belief.spread[9 * index + entry] : 0;
      states[index].correction[entry / 3] += (belief.mean[entry] + own) * lifted[entry % 3];
    }
  }
  double *variances = (double *)(states + count);
  for (int part = 0; part < 3; part++, variances += TERMS) {
    const double *deviations = (double *)drift.data + part * (TERMS + 1);
    for (int term = 0; term < TERMS; term++) variances[term] = square(deviations[term + !!term]);
    for (int j = 0; j < 3; j++)
      variances[0] += square(deviations[1] * lifted[j]) * belief.noise[3 * part + j];
  }
  Py_RETURN_NONE;
}

static PyObject *py_nearest(PyObject *self, PyObject *args) {
  Scene scene;
  Ensemble ensemble;
  double command[2], factor, enough;
  int any;
  PARSE("O&O&(dd)ddp", as_scene, &scene, as_ensemble, &ensemble, TWO(command), &factor, &enough,
        &any);
  SURVEY(s, scene);
  const Nearest n = nearest_in_stop(&s, &ensemble, command, factor, enough, any);
  return Py_BuildValue("dddlli", n.slack, n.gap, n.deviation, n.obstacle, n.disc,
                       (int)ceil(n.when));
}

static PyObject *py_stop_cones(PyObject *self, PyObject *args) {
  Scene scene;
  Ensemble ensemble;
  Array mean, spread;
  Cones cones = {.rows = TERMS};
  double command[2], nudges[2], enough;
  PARSE("O&O&(dd)(dd)ddO&O&", as_scene, &scene, as_ensemble, &ensemble, TWO(command), TWO(nudges),
        &cones.factor, &enough, result, &mean, result, &spread);
  REQUIRE(mean.size == 3 * ensemble.count * (part_count(&scene.body) + 1));
  REQUIRE(spread.size == TERMS * mean.size && nudges[0] && nudges[1]);
  cones.mean = mean.data, cones.spread = spread.data;
  SURVEY(s, scene);
  stop_cones(&s, &ensemble, command, nudges, enough, &cones);
  return PyLong_FromSize_t(cones.count);
}

/* Appends x, y and yaw to a list. A failure shows in PyErr_Occurred. */
static void append_three(PyObject *list, double x, double y, double yaw) {
  for (int part = 0; part < 3 && !PyErr_Occurred(); part++) {
    PyObject *number = PyFloat_FromDouble(part == 0 ? x : part == 1 ? y : yaw);
    if (number) PyList_Append(list, number);
    Py_XDECREF(number);
  }
}

static PyObject *py_ends(PyObject *self, PyObject *args) {
  Ensemble ensemble;
  Path path;
  Pose pose;
  double command[2], until, widest[3] = {0}, first[3] = {0}, squares[3] = {0}, variances[3];
  Py_ssize_t own;
  PARSE("O&n(ddd)(dd)d", as_ensemble, &ensemble, &own, POSE(pose), TWO(command), &until);
  REQUIRE(own > 0);
  PyObject *poses = PyList_New(0);
  if (!poses) return NULL;
  for (size_t member = 0; member < ensemble.count; member++) {
    if (isinf(until))
      roll_out_stop(&ensemble, member, command, &path);
    else
      roll_out(&ensemble, member, &ensemble.under_way, until, &path);
    const Sample *end = path.samples + path.count - 1, *next = path.samples + 1;
    const Point place = CMPLX(pose.x, pose.y) + times(direction(pose.yaw), end->place);
    append_three(poses, creal(place), cimag(place), pose.yaw + end->yaw);
    drift_variances(&ensemble, end, variances);
    const Point way = times(next->place, direction(-next->yaw / 2));
    const double travel[3] = {creal(way), cimag(way), next->yaw};
    for (int part = 0; part < 3; part++) {
      widest[part] = most(widest[part], sqrt(variances[part]));
      if (member >= (size_t)own) continue;
      first[part] += travel[part] / ensemble.step / own;
      squares[part] += square(travel[part] / ensemble.step);
    }
  }
  if (PyErr_Occurred()) Py_CLEAR(poses);
  for (int part = 0; part < 3; part++)
    squares[part] = sqrt(most(squares[part] - own * square(first[part]), 0) / most(own - 1.0, 1));
  return Py_BuildValue("N(ddd)(ddd)(ddd)", poses, widest[0], widest[1], widest[2], first[0],
                       first[1], first[2], squares[0], squares[1], squares[2]);
}

static PyObject *py_follow_arcs(PyObject *self, PyObject *args) {
  Scene scene;
  Array arcs;
  double low, high;
  PARSE("O&O&dd", as_scene, &scene, doubles, &arcs, &low, &high);
  SURVEY(s, scene);
  PyObject *passages = PyList_New(COUNT(arcs, Arc));
  for (size_t index = 0; passages && index < COUNT(arcs, Arc); index++) {
    const Arc *arc = (Arc *)arcs.data + index;
    const bool sound = fabs(arc->turn) + fabs(arc->distance) + fabs(arc->angle) < 1e4;
    const Passage p = sound ? follow_arc(&s, arc, low, high) : (Passage){0};
    PyObject *row = Py_BuildValue("ddd", p.share, p.least, p.last);
    if (!row || PyList_SetItem(passages, index, row)) Py_CLEAR(passages);
  }
  return passages;
}

#define METHOD(name) {#name, py_##name, METH_VARARGS, NULL}
static PyMethodDef methods[] = {METHOD(distances),   METHOD(probe),    METHOD(belief),
                                METHOD(predict),     METHOD(cones),    METHOD(weakest),
                                METHOD(solve),       METHOD(start),    METHOD(take_sweep),
                                METHOD(nearest),     METHOD(ends),     METHOD(stop_cones),
                                METHOD(follow_arcs), METHOD(flatten),  METHOD(views_beyond),
                                METHOD(was_free),    METHOD(shadowed), {0}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "arithmetic", .m_methods = methods};

PyMODINIT_FUNC PyInit_arithmetic(void) { return PyModuleDef_Init(&module); }
