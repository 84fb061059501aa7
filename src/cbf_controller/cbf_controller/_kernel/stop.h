/* The forecast of a stop, and how near it comes to anything. */
#pragma once

#include "kernel.h"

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
  double persistence[3], period, lateness, step, arm, brisk, slow;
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
/* The deviation of the gap between a body point and an obstacle, and what each variance counts for.
 */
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
