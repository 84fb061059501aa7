// The problem of _search/socp.py, solved by cutting planes.
//
// With the slacks eliminated it is one convex function of two variables on a rectangle. A
// subgradient at the centroid of a polygon that holds the minimum cuts away at least 4/9 of its
// area, whatever the cones are. So there is no degenerate case and no way not to converge.
#pragma once

#include "outline.h"

constexpr int MOST_CUTS = 160;
constexpr double FINE = 1e-9;  // of the scale: the size of polygon that ends the search
constexpr double SNAP = 1e-5;  // of the scale: so near to a bound, a part is meant to be just that

using Polygon = std::vector<Point>;
// The condition mean·[1, u] ≥ factor · sqrt([1, u]·gram·[1, u]).
struct Cone {
  Triple mean;
  std::array<Triple, 3> gram;
};
struct Objective {
  Pair wish, scale, lower, upper;
  double factor, penalty;
};

// It takes the command over its scale.
struct Cost {
  const std::vector<Cone> &cones;
  const Objective &objective;

  // Its value, and a subgradient.
  std::pair<double, Point> operator()(Point x) const {
    const Pair &scale = objective.scale;
    const double v = x.real() * scale[0], w = x.imag() * scale[1];
    const Point error = x - Point(objective.wish[0] / scale[0], objective.wish[1] / scale[1]);
    double violation = 0;
    Point push = 0;
    for (const Cone &cone : cones) {
      Triple product;
      for (int row = 0; row < 3; row++)
        product[row] = cone.gram[row][0] + cone.gram[row][1] * v + cone.gram[row][2] * w;
      const double mean = cone.mean[0] + cone.mean[1] * v + cone.mean[2] * w;
      const double deviation =
          std::sqrt(std::max(product[0] + product[1] * v + product[2] * w, 0.0));
      if (mean >= objective.factor * deviation) continue;
      violation += objective.factor * deviation - mean;
      push -= Point(cone.mean[1], cone.mean[2]);
      if (deviation > 0) push += objective.factor / deviation * Point(product[1], product[2]);
    }
    push = {push.real() * scale[0], push.imag() * scale[1]};
    return {dot(error, error) + objective.penalty * violation,
            2.0 * error + objective.penalty * push};
  }
};

// The centroid, or the middle of a polygon that has no area to speak of; and the polygon's size.
std::pair<Point, double> middle(const Polygon &corners) {
  double area = 0;
  Point moment = 0, furthest = 0, opposite = 0;
  for (size_t at = 1; at < corners.size(); at++) {
    const Point a = corners[at - 1] - corners[0], b = corners[at] - corners[0];
    area += cross(a, b);
    moment += cross(a, b) * (a + b);
    if (dot(b, b) > dot(furthest, furthest)) furthest = b;
  }
  if (area > 1e-13 * dot(furthest, furthest))
    return {corners[0] + moment / (3 * area), length(furthest)};
  for (const Point corner : corners)
    if (dot(corner - corners[0], furthest) < dot(opposite, furthest))
      opposite = corner - corners[0];
  return {corners[0] + (furthest + opposite) / 2.0, length(furthest)};
}

// What lies downhill of x.
Polygon cut(const Polygon &corners, Point x, Point slope) {
  Polygon kept;
  Point from = corners.back();
  for (const Point to : corners) {
    const double before = dot(from - x, slope), height = dot(to - x, slope);
    if (before * height < 0) kept.push_back(from + (to - from) * (before / (before - height)));
    if (height <= 0) kept.push_back(to);
    from = to;
  }
  return kept;
}

Point minimise(const Cost &cost, Polygon polygon, Point best) {
  auto [lowest, slope] = cost(best);
  polygon = cut(polygon, best, slope);
  for (int cuts = 0; cuts < MOST_CUTS && !polygon.empty(); cuts++) {
    const auto [x, size] = middle(polygon);
    const auto [value, slope] = cost(x);
    if (value <= lowest) std::tie(lowest, best) = std::pair(value, x);
    if (size < FINE) break;
    polygon = cut(polygon, x, slope);
  }
  return best;
}

// Nothing if a number is not finite.
std::optional<Pair> solve(const std::vector<Cone> &cones, const Objective &objective) {
  const auto &[wish, scale, lower, upper, factor, penalty] = objective;
  const auto scaled = [&](Pair u) {
    return Point(u[0] / objective.scale[0], u[1] / objective.scale[1]);
  };
  const auto bounded = [&](int axis, double part) {
    return std::max(objective.lower[axis], std::min(objective.upper[axis], part));
  };
  const Cost cost{cones, objective};
  const Point start = scaled({bounded(0, wish[0]), bounded(1, wish[1])});
  if (!std::isfinite(cost(start).first + length(scaled(lower) + scaled(upper)))) return {};
  const Polygon box{scaled(lower), scaled({upper[0], lower[1]}), scaled(upper),
                    scaled({lower[0], upper[1]})};
  const Point best = minimise(cost, box, start);
  Pair command{bounded(0, best.real() * scale[0]), bounded(1, best.imag() * scale[1])};
  for (int axis = 0; axis < 2; axis++)
    for (const double mark : {0.0, lower[axis], upper[axis], wish[axis]}) {
      Pair snapped = command;
      snapped[axis] = bounded(axis, mark);
      const bool is_near = std::abs(snapped[axis] - command[axis]) <= SNAP * scale[axis];
      if (is_near && cost(scaled(snapped)).first < cost(scaled(command)).first + 1e-4)
        command = snapped;
    }
  return command;
}
