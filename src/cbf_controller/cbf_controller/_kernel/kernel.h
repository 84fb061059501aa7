/* What all the arithmetic shares; sensing.h and stop.h build on it. Only module.c knows Python.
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
