/* The arithmetic of a control step. Only module.c knows Python.
 *
 * Points and directions in the plane are complex numbers. Matrices are row-major. */
#pragma once

#include <complex.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* Twice as wide where the processor allows. The results are the same to the bit. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define WIDE __attribute__((target_clones("avx2", "default")))
#else
#define WIDE
#endif

enum { LANES = 8 }; /* floats in a vector */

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
void signed_distances(const Obstacles *obstacles, size_t index, const Point *points, size_t count,
                      double *distances, Point *normals);
void nearest_distances(const Obstacles *obstacles, const Point *points, size_t count,
                       double *distances, Point *normals);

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

enum { BEARINGS = 360, MOST_POINTS = 2 * BEARINGS };
enum { BLIND_AHEAD = 1, BLIND_BEHIND = 2, BLIND_ANYWHERE = 4, BLIND_BEND = 8 /* to 64 */ };
typedef struct {
  Pose mount;
  double handedness; /* -1 upside down */
  double half_length, half_width, padding;
  double blind_angle;
  int zero_is_clear;
} Lidar;
typedef struct {
  const double *ranges;
  size_t beams;
  double angle_min, increment, range_min, range_max;
  Pose moved; /* how far the robot may have come by the last beam */
} Sweep;

size_t take_scan(const Lidar *lidar, const Sweep *sweep, Pose pose, const Point *earlier,
                 size_t earlier_count, Point cloud[MOST_POINTS], size_t *returns, int *blind);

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
  double yaw, terms[TERMS];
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
  double half_length, half_width;
} Body;
typedef struct {
  float x[MOST_POINTS + LANES], y[MOST_POINTS + LANES];
  size_t count;
} Cloud;
typedef struct {
  const Obstacles *obstacles;
  const Body *body;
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

/* The rectangle's quarters, and the discs. */
static inline size_t part_count(const Body *body) { return CORNERS + body->disc_count; }
void survey(Surroundings *s, const Obstacles *obstacles, const Body *body, Pose pose);
Sample sample_at(const Path *path, double when);
/* What is looked for: the nearest approach, that of each part of the body, or any near enough. */
typedef enum { NEAREST, BY_PART, ANY } Wanted;
void nearest_on_path(const Surroundings *s, const Ensemble *ensemble, const Path *path,
                     double factor, Wanted wanted, Nearest *found);
Passage follow_arc(const Surroundings *s, const Arc *arc, double low, double high);

/* stop.c */

bool roll_out_stop(const Ensemble *ensemble, size_t member, const double command[2], Path *path);
Nearest nearest_in_stop(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                        double factor, double enough, bool any);
void stop_cones(const Surroundings *s, const Ensemble *ensemble, const double command[2],
                const double nudges[2], double enough, Cones *out);
