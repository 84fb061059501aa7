/* From a sensor's sweep to the points and the tracks that the rule is given. */
#pragma once

#include "kernel.h"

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
  Pose moved;     /* how far the robot may have come by the last beam */
  const double *ranges;
  const Depth *depths; /* none for a level scan */
  size_t count;
} Sweep;
typedef struct {
  Outline outline;
  double padding, own_reach; /* m beyond the outline: what may be the body, and a part's noise */
  double margin, blind_angle;
} Reading;
/* What a sensor's bearing has done so far: when it last saw past the body, and when it last ended
 * on it, or minus infinity; and how far beyond the outline its latest returns lay, on average, if
 * they were near it. */
typedef struct {
  double saw, ended, own_gap;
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
 * bearing saw that now has something against it or on the body, or is blind. */
double read_beams(const Reading *reading, const Sweep *sweep, double stamp, Habit habits[BEARINGS],
                  Beam *beams, double view[BEARINGS]);

/* marks.c */

/* The errors of a wheeled robot's odometry that are allowed for: shares of a distance and of a
 * turn, and rad for each metre. */
#define SCALE_ERROR 0.015
#define TURN_ERROR 0.02
#define VEER_ERROR 0.007
#define OUT_OF_SIGHT 2.5 /* s for which someone who walks is followed there */

/* A place where something was seen, in the odometry's frame. */
typedef struct {
  Point place;
  double height, evidence, beams, is_obstacle, is_passing;
  double since, seen; /* when something was first seen there, and last */
  double blocks;
  double range;    /* from which it was last seen */
  double top;      /* up to which it stands, if it is someone who walks; a lidar cannot tell */
  Point first;     /* where it was at `since` */
  double drift;    /* m by which the odometry may have misplaced it since */
  Point shadow;    /* from it to the end of what it is taken to hide, until that is seen free */
  Point errors[3]; /* its parts: by the scale of distances, by that of turns, and by a veer */
} Mark;
typedef struct {
  Pose pose, last; /* of this sweep, and of the one before from any sensor */
} Journey;

/* The first of `out` are the sweep's own hits, in its order. It has room for those and the old. */
size_t update_marks(const Outline *outline, const Sweep *sweep, const Beam *beams,
                    const Journey *journey, double stamp, const Mark *old, size_t old_count,
                    Mark *out);

/* views.c */

/* How far a sensor saw from one pose of the robot, in the odometry's frame. `travel` is the metres
 * and radians that the robot had driven and turned by then, with their signs. */
typedef struct {
  Point place, heading, origin;
  double stamp, range_min, travel[2], free[BEARINGS];
} View;
/* `travel` is as of now. So far beyond its outline, a place counts as one that the robot was on. */
typedef struct {
  const View *views;
  size_t count;
  Outline outline;
  double travel[2], margin, spare;
} Recall;

/* How far beyond a place a view reached, at the least within `spare` to its sides; NaN if it did
 * not look there. */
double view_beyond(const View *view, Point place, double spare);
bool was_free(const Recall *recall, Point place, double since, double before);
/* 1 for each place that has been in view only behind something that is still there. */
void find_shadowed(const Recall *recall, const Mark *marks, size_t mark_count, const Point *places,
                   size_t count, double *out);

/* fixtures.c */

enum { FIXTURES = 8192 };
typedef struct {
  double key, first, last; /* the cell, and the stamps of its first and its last return */
} Fixture;

void note_fixture(Fixture fixtures[FIXTURES], Point place, double stamp);
bool is_fixture(Fixture fixtures[FIXTURES], Point place, double stamp);

/* pieces.c */

/* How far a sensor saw at one time, in the odometry's frame. `stride` and `swing` are the metres
 * and radians that it had moved since its sweep before. */
typedef struct {
  Point origin, stride;
  double stamp, yaw, range_min, swing, free[BEARINGS];
} Snapshot;
typedef enum { HIDDEN, TAKEN, FREE } Occupancy;
typedef enum {
  UNTOLD,     /* it is too thin or too far off to tell */
  STILL,      /* it is a fixture, and has not just come */
  RESTING,    /* it has been in its place for a moment */
  FLICKERING, /* its place was free a moment ago, but is that of a fixture */
  REVEALED,   /* its place was hidden, so nothing is known */
  RETURNED,   /* its place was free a moment ago, and taken before that */
  APPEARED    /* its place was free a moment ago */
} Origin;
typedef struct {
  Point place, face;      /* its middle, and its middle return */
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
  double missed;  /* 1 or 0 if this sweep has settled a forecast, and otherwise -1 */
  double retreat; /* with that, the m/s at which it now goes against the forecast's velocity */
  Point velocity;
  double pv,
      vv;       /* with pp, each coordinate's variances: of the place, with the velocity, of that */
  double error; /* m/s by which its forecasts have been off */
  double has_moved, sweeps, signs; /* the sweeps that have measured it, and of late seen it move */
  double born, seen, hidden, stirred; /* when it began, and last was measured, hidden and moving */
  double blocked, turning; /* when a wall last stood in its way, and its speed then, for a while */
  double faced;            /* when the first of `faces`, two of its earlier returns, was noted */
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
/* Notes which marks are those of someone who walks: they have just been seen beside a mover, at a
 * place where nothing has stood for long. */
void note_passing(const Track *tracks, size_t count, Fixture *fixtures, Mark *marks,
                  size_t mark_count);

/* ring.c */

/* Up to two points for each bearing, and one post. The first `solid` are obstacles, and the
 * rest are the edge of what the sensor has seen. */
size_t make_ring(const Reading *reading, const Sweep *sweep, const Beam *beams,
                 const double view[BEARINGS], Pose pose, const Mark *marks, size_t mark_count,
                 Point out[3 * BEARINGS], size_t *solid);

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
/* Adds to each bearing's nearest face between two heights, seen from `eye`. `matrix` is (3, 4). */
void flatten_cloud(const Points *points, const double *matrix, const double eye[3],
                   const double heights[2], const Outline *outline, double padding,
                   Column columns[BEARINGS]);
