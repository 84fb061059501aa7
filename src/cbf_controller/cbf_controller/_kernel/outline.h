// Points and directions in the plane, as complex numbers, and the robot's outline.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <optional>
#include <vector>

using Point = std::complex<double>;
using Pair = std::array<double, 2>;
using Triple = std::array<double, 3>;

inline double dot(Point a, Point b) { return a.real() * b.real() + a.imag() * b.imag(); }
inline double cross(Point a, Point b) { return a.real() * b.imag() - a.imag() * b.real(); }
inline double square(double x) { return x * x; }
inline double length(Point a) { return std::sqrt(dot(a, a)); }

// An arc's chord over its length, in the frame of the arc's start.
inline Point chord(double turn) {
  return (std::abs(turn) > 1e-6 ? std::sin(turn / 2) / (turn / 2) : 1) * std::polar(1.0, turn / 2);
}

// From the nearest place on a segment to a point.
inline Point off_segment(Point point, Point start, Point end) {
  const Point edge = end - start, offset = point - start;
  const double share = dot(offset, edge) / std::max(dot(edge, edge), 1e-12);
  return offset - std::clamp(share, 0.0, 1.0) * edge;
}

// A counter-clockwise polygon, or a single point, that is widened by a radius.
struct Outline {
  std::vector<Point> corners;
  double radius, reach = 0;  // the second is of its furthest point from the base frame
  Point middle, half;        // of the box round it

  Outline(std::vector<Point> points, double radius) : corners(points), radius(radius) {
    Point low = corners.at(0), high = low;
    for (const Point corner : corners) {
      low = {std::min(low.real(), corner.real()), std::min(low.imag(), corner.imag())};
      high = {std::max(high.real(), corner.real()), std::max(high.imag(), corner.imag())};
      reach = std::max(reach, length(corner) + radius);
    }
    middle = (low + high) / 2.0;
    half = (high - low) / 2.0 + Point(radius, radius);
  }

  // How far a point lies outside that box, along x and along y.
  Point outside_box(Point point) const {
    const Point offset = point - middle;
    return Point(std::abs(offset.real()), std::abs(offset.imag())) - half;
  }

  // The signed distance of a point, and the nearest place on the outline.
  std::pair<double, Point> measure(Point point) const {
    Point away = INFINITY, start = corners.back();
    bool inside = false;
    for (const Point end : corners) {
      const Point gap = off_segment(point, start, end);
      if (dot(gap, gap) < dot(away, away)) away = gap;
      const bool above = point.imag() >= start.imag(), left = cross(end - start, point - start) > 0;
      inside ^= above != (point.imag() >= end.imag()) && above == left;
      start = end;
    }
    const double distance = length(away);
    const Point nearest = point - away + away * (radius / std::max(distance, 1e-12));
    return {(inside ? -distance : distance) - radius, nearest};
  }
};
