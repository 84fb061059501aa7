// The arithmetic of a control step. It decides nothing, and only module.cpp knows Python.
//
// Points and directions in the plane are complex numbers.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <tuple>
#include <vector>

using Point = std::complex<double>;
using Pair = std::array<double, 2>;
using Triple = std::array<double, 3>;

inline double dot(Point a, Point b) { return a.real() * b.real() + a.imag() * b.imag(); }
inline double cross(Point a, Point b) { return a.real() * b.imag() - a.imag() * b.real(); }
inline double square(double x) { return x * x; }
inline double length(Point a) { return std::sqrt(dot(a, a)); }

// forecast.cpp

// The numbers of dadee_core/_dynamics/response.py, in its order.
struct Way {
  double gain, speed_up, brake, coast;
};
struct Axis {
  double delay, lag, fade, dead_band, cross, pull, drag;
  Way ways[2];
};
struct Member {
  Axis axes[2];
  double sideways[3];
};
// Its time is in seconds from now. The first command is also in force before its time.
struct Change {
  double time, command[2];
};
using Commands = std::vector<Change>;
// Measured velocities, newest first. The newest ends `age` ago.
struct History {
  std::vector<Triple> velocities;
  double step, age;
  Pair trust, carry;
};
// A forecast's variance grows with the squares of 1, the distance, the angle, and the distance and
// the angle that are owed to changes of the speed and the turn rate.
using Terms = std::array<double, 5>;
// What all members share: the variances for each term, and how the networks' part fades.
struct Shared {
  std::array<Terms, 3> drift;
  Triple persistence;
  double step, arm, brisk, slow;
};
// A pose in the body frame at the path's start, with its variances: forward, lateral and yaw.
struct Sample {
  Point place;
  double yaw, time;
  Triple variances;
};
using Path = std::vector<Sample>;

// A member as it is now.
class Moving {
 public:
  Moving(const Member &member, const Commands &commands, const History &history, Triple network);
  // Up to a time or, if that is infinite, to rest. It is empty if the member does not get there.
  Path roll_out(const Commands &commands, const Shared &shared, double until) const;

 private:
  Member member;
  Pair values, carried;  // its speed and turn rate, and the surprise that is carried on with each
  Triple network;        // what its network adds to the three velocities
};

Sample between(const Sample &from, const Sample &to, double share);
// Adds paths between the first and each other one, so that none are over `spacing` apart.
void fill_in(std::vector<Path> &paths, double spacing);

// clearance.cpp

// A counter-clockwise polygon, or a single point, that is widened by a radius.
class Outline {
 public:
  Outline(std::vector<Point> corners, double radius);
  // The signed distance of a point, and the nearest place on the outline.
  std::pair<double, Point> measure(Point point) const;

  std::vector<Point> corners;
  double radius, reach;  // the second is of its furthest point from the base frame
  Point middle, half;    // of the box round it
};
// A slack is a gap less so many deviations of the forecast in that gap's direction.
struct Approach {
  double slack, gap, deviation;
  long point, sample;  // the first is -1 if nothing comes near
};
using Quarters = std::array<Approach, 4>;
// For each quarter of the body, the nearest approach with a slack under `level`. With `any`, the
// search ends at the first that it finds.
Quarters approaches(const Path &path, const Outline &outline, const std::vector<Point> &points,
                    double factor, double level, bool any);
// The points that could come so near.
std::vector<long> within_reach(const std::vector<Path> &paths, const Outline &outline,
                               const Point *points, size_t count, double factor, double level);

// A disc that moves on steadily, and whose radius grows by `growth` a second.
struct Disc {
  Point place, velocity;
  double radius, growth;
};
// The highest speed towards its centre of any point of the body that is within `margin` of it.
double closing_speed(const Path &path, const Outline &outline, const Disc &disc, double margin);

// rays.cpp

// Beams from one place, a step apart. Each shows that it is free from `near` out to its reach.
struct Fan {
  Point origin;
  double first, step, near;
  std::vector<double> reach;
};
// How far both beams beside each place reach beyond it. Minus infinity where the fan does not look.
void reach_beyond(const Fan &fan, const Point *places, size_t count, double *beyond);

// solver.cpp

// The condition mean·[1, u] ≥ factor · sqrt([1, u]·gram·[1, u]).
struct Cone {
  Triple mean;
  std::array<Triple, 3> gram;
};
struct Objective {
  Pair wish, scale, lower, upper;
  double factor, penalty;
};
// Nothing if a number is not finite.
std::optional<Pair> solve(const std::vector<Cone> &cones, const Objective &objective);
