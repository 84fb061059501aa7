/* The arithmetic of a control step. Only module.c knows Python.
 *
 * Points and directions in the plane are complex numbers. Matrices are row-major. */
#pragma once

#include <complex.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#ifndef CMPLX /* glibc defines it for gcc alone */
#define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#endif

/* Twice as wide where the processor allows. The results are the same to the bit. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

enum { LANES = 8 };          /* floats in a vector */
enum { MOST_POINTS = 2880 }; /* of the sensors, that the rule is given */

typedef double complex Point;
typedef struct {
  double x, y, yaw;
} Pose;

static inline Point direction(double angle) { return CMPLX(cos(angle), sin(angle)); }
static inline double dot(Point a, Point b) { return creal(a) * creal(b) + cimag(a) * cimag(b); }
static inline double cross(Point a, Point b) { return creal(a) * cimag(b) - cimag(a) * creal(b); }
static inline double square(double x) { return x * x; }
/* C's own product checks for infinities, which takes longer than the rest. */
static inline Point times(Point a, Point b) { return CMPLX(dot(conj(a), b), cross(conj(a), b)); }
static inline double length(Point a) { return sqrt(dot(a, a)); }
/* fmin and fmax are calls into libm, and would hide a NaN in b. */
static inline double least(double a, double b) { return a < b ? a : b; }
static inline double most(double a, double b) { return a > b ? a : b; }
static inline double clip(double x, double low, double high) { return least(high, most(low, x)); }

/* distance.c */

enum { BATCH = 36 }; /* points that are worked on side by side */

/* An ellipse if it has no corners; otherwise a counter-clockwise polygon. */
typedef struct {
  double side; /* 1 to keep outside, -1 to keep inside */
  double a, b, first_corner, corners;
  Point center, heading;
} Shape;

/* The world's shapes, and the scan's points as one more obstacle if there are any. */
typedef struct {
  const Shape *shapes;
  const Point *corners, *cloud;
  size_t shape_count, cloud_count;
} Obstacles;

typedef struct {
  Point center;
  double radius;
} Disc;

static inline size_t obstacle_count(const Obstacles *o) {
  return o->shape_count + !!o->cloud_count;
}
double from_polygon(const Point *corners, size_t count, Point point, Point *normal);
void signed_distances(const Obstacles *obstacles, size_t index, const Point *points, size_t count,
                      double *distances, Point *normals);
void nearest_distances(const Obstacles *obstacles, const Point *points, size_t count,
                       double *distances, Point *normals);

/* outline.c */

/* The box round the robot. The robot is that box, or the circle within it, or else a polygon. */
typedef struct {
  Point middle;
  double half_length, half_width;
  int is_round;
  const Point *corners; /* counter-clockwise, from the middle; none unless it is a polygon */
  size_t corner_count;
} Outline;
typedef struct {
  float x[MOST_POINTS + LANES], y[MOST_POINTS + LANES];
  size_t count;
} Cloud;

static inline bool is_box(const Outline *o) { return !o->is_round && !o->corner_count; }
/* The signed distance of a point in the base frame. It is exact up to `enough`. */
double beyond(const Outline *outline, Point point, double enough);
/* Each point from the outline's middle, and from its nearest place in the outline. */
void measure_offsets(const Cloud *cloud, const Outline *outline, Point middle, Point heading,
                     Cloud *restrict places, Cloud *restrict offsets);

/* networks.c */

typedef struct {
  const float *parameters;
  const double *sizes;
  size_t count, layers;
} Stack;
bool evaluate_stack(const Stack *stack, const double *inputs, double *outputs);
void summarise_members(size_t members, double *outputs, double *mean);

/* cones.c */

/* For each of `count` cones, mean is 3 numbers and spread is rows x 3. */
typedef struct {
  double *mean, *spread, factor;
  size_t count, rows;
} Cones;
typedef struct {
  const double *mean, *spread, *noise;
  size_t members;
} Belief;
typedef struct {
  double wish[2], scale[2], lower[2], upper[2], penalty;
} Objective;
typedef enum { SOLVED, NOT_FINITE, NO_MEMORY } Outcome;

void make_cones(const double *gradients, const double *offsets, const Belief *belief, Cones *out);
void cone_moments(const Cones *cones, size_t index, const double command[2], double *mean,
                  double *deviation);

/* solver.c */

Outcome solve_cones(const Cones *cones, const Objective *objective, double command[2]);

/* scan.c */

enum { BEARINGS = 360, MOST_BEAMS = 1440 }; /* a bearing is a degree round the sensor */
#define DEGREE (2 * M_PI / BEARINGS)

/* What a beam in space adds to its range: how far it reached if it hit nothing, the height of what
 * it hit, and the least and the most slope that the sensor has ever looked along there. */
typedef struct {
  double reach, height, lowest, highest;
} Depth;
/* A fan of beams in the base frame, with ranges along the floor as REP 117 writes them. */
typedef struct {
  Point origin;
  double height, first, increment, range_min, range_max;
  int is_cloud;
  int tells_near; /* the sensor is known to report what is under range_min, so it hides nothing */
  Pose moved; /* how far the robot may have come by the last beam */
  const double *ranges;
  const Depth *depths; /* none for a level scan */
  size_t count;
} Sweep;
typedef struct {
  Outline outline;
  double padding, own_reach; /* m beyond the outline: what may be the body, and a part's noise */
  double margin, blind_angle;
} Reading;
/* What a sensor's bearing has done so far: when it last saw past the body, or minus infinity, and
 * how far beyond the outline its latest returns lay, on average, if they were near it. */
typedef struct {
  double saw, own_gap;
} Habit;

typedef enum {
  MASKED,  /* it could not have seen */
  SILENT,  /* no reading, from a beam that works and is not in a blind sector */
  COVERED, /* by what may be the body, or may not */
  CLOSE,   /* something is under range_min, and perhaps outside the body */
  CLEAR,
  HIT
} Kind;
typedef struct {
  Kind kind;
  double range;
  Point along;
  int bearing;
} Beam;

/* `view` gets how far each bearing is free; 0 in a blind sector. Returns the latest time at which a
 * bearing saw that now has something against it, or is blind. */
double read_beams(const Reading *reading, const Sweep *sweep, double stamp, Habit habits[BEARINGS],
                  Beam *beams, double view[BEARINGS]);

/* marks.c */

/* A place where something was seen, in the odometry's frame. */
typedef struct {
  Point place;
  double height, evidence, beams, is_obstacle, blocks;
  double drift;  /* m by which the odometry may have misplaced it since */
  Point shadow;  /* from it to the end of what it is taken to hide, until that is seen free */
  Point errors[3]; /* its parts: by the scale of distances, by that of turns, and by a veer */
} Mark;
typedef struct {
  Pose pose, last; /* of this sweep, and of the one before from any sensor */
} Journey;

/* The first of `out` are the sweep's own hits, in its order. It has room for those and the old. */
size_t update_marks(const Outline *outline, const Sweep *sweep, const Beam *beams,
                    const Journey *journey, const Mark *old, size_t old_count, Mark *out);

/* fixtures.c */

enum { FIXTURES = 8192 };
typedef struct {
  double key, first, last; /* the cell, and the stamps of its first and its last return */
} Fixture;

void note_fixture(Fixture fixtures[FIXTURES], Point place, double stamp);
bool is_fixture(Fixture fixtures[FIXTURES], Point place, double stamp);

/* pieces.c */

/* How far a sensor saw at one time, in the odometry's frame. `stride` and `swing` are the metres and
 * radians that it had moved since its sweep before. */
typedef struct {
  Point origin, stride;
  double stamp, yaw, range_min, swing, free[BEARINGS];
} Snapshot;
typedef enum { HIDDEN, TAKEN, FREE } Occupancy;
typedef enum {
  UNTOLD,     /* it is too thin or too far off to tell */
  STILL,
  FLICKERING, /* its place was free a moment ago, but is that of a fixture */
  REVEALED,   /* its place was hidden, so nothing is known */
  RETURNED,   /* its place was free a moment ago, and taken before that */
  APPEARED    /* its place was free a moment ago */
} Origin;
typedef struct {
  Point place, face; /* its middle, and its middle return */
  double radius, spacing; /* `spacing` is that of the beams there */
  const Beam *first, *last;
  Origin origin;
  long track; /* the index of the one that has taken it, or -1 */
} Piece;

/* Of a place in `past`, allowing for the errors of the robot's motion up to `now`. */
Occupancy occupancy(const Snapshot *past, const Snapshot *now, Point place);
/* The first snapshot is this sweep's. `out` has room for one piece a beam. */
size_t cut_pieces(const Sweep *sweep, const Beam *beams, const Snapshot *snapshots,
                  size_t past_count, Fixture *fixtures, Piece *out);
/* Takes back what only seems free: short runs of beams with no return, and remembered obstacles. */
void finish_snapshot(const Sweep *sweep, const Mark *marks, size_t count, Snapshot *now);

/* tracks.c */

enum { MOST_TRACKS = 128 };
/* A time after its stamp, the track is to be within factor * (deviation + time * spread). */
typedef struct {
  Point place, velocity;
  double stamp, deviation, spread, factor;
} Prediction;
typedef struct {
  Point place, heading; /* the second is the velocity that it is forecast to go on with */
  double number, stamp, radius, pp, spread; /* the last is the deviation of that forecast */
  double is_mover;
  double missed; /* 1 or 0 if this sweep has settled a forecast, and otherwise -1 */
  double retreat; /* with that, the m/s at which it has gone against the forecast's velocity */
  Point velocity;
  double pv, vv; /* with pp, each coordinate's variances: of the place, with the velocity, of that */
  double error;  /* m/s by which its forecasts have been off */
  double has_moved, sweeps, signs; /* the sweeps that have measured it, and of late seen it move */
  double born, seen, hidden, stirred; /* when it began, and last was measured, hidden and moving */
  double blocked, turning; /* when a wall last stood in its way, and its speed then, for a while */
  double faced; /* when the first of `faces`, two of its earlier returns, was noted */
  Point start, lean, faces[2];
  Prediction prediction;
} Track;
typedef struct {
  double factor, horizon, last_number, body_radius;
  double covered; /* as `read_beams` gives it */
} Tracking;

/* Returns their new number. What no mover has taken is noted among the fixtures. */
size_t update_tracks(Piece *pieces, size_t piece_count, const Snapshot *now, Tracking *tracking,
                     Track tracks[MOST_TRACKS], size_t count, Fixture *fixtures);

/* ring.c */

/* Up to one point for each bearing, and as many posts. The first `solid` are obstacles, and the
 * rest are the edge of what the sensor has seen. */
size_t make_ring(const Reading *reading, const Sweep *sweep, const Beam *beams,
                 const double view[BEARINGS], Pose pose, const Mark *marks, size_t mark_count, Point out[2 * BEARINGS], size_t *solid);

/* cloud.c */

typedef struct {
  const char *data; /* of float32 x, y and z */
  size_t count;
  ptrdiff_t strides[2];
} Points;
typedef struct {
  double range;
  Depth depth;
} Column;
/* Adds to each bearing's nearest point between two heights, seen from `eye`. `matrix` is (3, 4). */
void flatten_cloud(const Points *points, const double *matrix, const double eye[3],
                   const double heights[2], const Outline *outline, double padding,
                   Column columns[BEARINGS]);

/* forecast.c */

/* The numbers of dadee_core/_dynamics/response.py, in its order. */
typedef struct {
  double gain, speed_up, brake, coast;
} Way;
typedef struct {
  double delay, lag, fade, dead_band, cross, pull, drag;
  Way ways[2];
} Axis;
typedef struct {
  Axis axes[2];
  double sideways[3];
} Member;
/* A member now: its speed and turn rate, the surprise that is carried on with each, and what its
 * network adds to the three velocities. */
typedef struct {
  double values[2], carried[2], correction[3];
} State;

/* Times are in seconds from now. The first command is also in force before its time. */
typedef struct {
  double time, command[2];
} Change;
typedef struct {
  const Change *changes;
  size_t count;
} Commands;
/* Measured velocities, newest first. The newest ends `age` ago. */
typedef struct {
  const double *velocities;
  size_t count;
  double step, age, trust[2], carry[2];
} History;

/* A forecast's variance grows with the squares of 1, the distance, the angle, and the distance and
 * the angle that are owed to changes of the speed and the turn rate. */
enum { TERMS = 5 };
typedef struct {
  const Member *members;
  const State *states;
  size_t count;
  const double *drift; /* (3, TERMS) variances */
  Commands under_way;
  double persistence[3], period, step, arm, brisk, slow;
} Ensemble;

/* Samples lie a step apart, and after the fine ones three steps. */
enum { FINE_SAMPLES = 30, MOST_SAMPLES = 400, MOST_CHANGES = 10000 };
typedef struct {
  Point place, heading;
  double yaw, time, terms[TERMS];
} Sample;
typedef struct {
  Sample samples[MOST_SAMPLES];
  size_t count;
} Path;

void estimate_state(const Member *member, const Commands *commands, const History *history,
                    State *state);
/* Up to a time, or if that is infinite, to rest. False if the path has no room for that. */
bool roll_out(const Ensemble *ensemble, size_t member, const Commands *commands, double until,
              Path *path);
void drift_variances(const Ensemble *ensemble, const Sample *sample, double variances[3]);

/* clearance.c */

enum { CORNERS = 4, MOST_DISCS = 256, MOST_SHAPES = 100000 };
typedef struct {
  const Disc *discs;
  size_t disc_count;
  Outline outline;
} Body;
/* A disc that holds someone: it moves on steadily, and its radius grows by `growth` a second. */
typedef struct {
  double number;
  Point place, velocity;
  double radius, growth;
} Mover;
typedef struct {
  const Obstacles *obstacles;
  const Body *body;
  const Mover *movers; /* they are numbered after the shapes and the sensors' points */
  size_t mover_count;
  Point position, to_world;
  double radius, *shape_gaps; /* the caller gives room for one gap a shape */
  Cloud cloud;
} Surroundings;
/* `point` is on the body, `away` leads from the obstacle, and `when` counts samples. */
typedef struct {
  double slack, gap, deviation, when, weights[3];
  Point point, away;
  long obstacle, disc;
} Nearest;
/* A turn on the spot that is taken for granted, and then a distance and an angle together. */
typedef struct {
  double turn, distance, angle;
} Arc;
typedef struct {
  double share, least, last;
} Passage;

/* The outline's quarters, and the discs. */
static inline size_t part_count(const Body *body) { return CORNERS + body->disc_count; }
/* The most that a gap can deviate, at a distance from the path's start. */
double widest_deviation(const Surroundings *s, const double variances[3], double distance);
/* The deviation of the gap between a body point and an obstacle, and what each variance counts for. */
double weigh(Point pivot, Point point, Point away, const double variances[3], double weights[3]);
void survey(Surroundings *s, const Obstacles *obstacles, const Body *body, Pose pose);
Sample sample_between(const Sample *from, const Sample *to, double share);
Sample sample_at(const Path *path, double when);
/* What is looked for: the nearest approach, that of each part of the body, or any near enough. */
typedef enum { NEAREST, BY_PART, ANY } Wanted;
void nearest_on_path(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                     double factor, Wanted wanted, Nearest *found);
Passage follow_arc(const Surroundings *s, const Arc *arc, double low, double high);

/* movers.c */

/* `is_driven` says that the path's command is not zero. `found` is replaced by anything nearer. */
void nearest_mover(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                   bool is_driven, double factor, Nearest *found);

/* stop.c */

bool roll_out_stop(const Ensemble *ensemble, size_t member, const double command[2], Path *path);
Nearest nearest_in_stop(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                        double factor, double enough, bool any);
void stop_cones(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                const double nudges[2], double enough, Cones *out);
