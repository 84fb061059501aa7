// Holding the patches of a scan against earlier ones. _core/matching.py says what to make of it.
#pragma once

#include "outline.h"

// A short straight piece of a surface.
struct Patch {
  Point centre, normal;  // the second faces the sensor
  double reach;          // how far it goes on from its centre
  bool on_wall;          // whether it lies on a flat stretch that is too long to be a person
  double first, last;    // when it was seen
};
// The earlier patch that is nearest to a new one.
struct Partner {
  long number;
  Point normal;
  double distance, weight;  // the first is along that normal
};

// The earlier patches are sorted by x, so only those round a point's own x need be looked at.
size_t nearest_patch(const std::vector<Patch> &earlier, Point point) {
  const auto is_left = [&](const Patch &patch) { return patch.centre.real() < point.real(); };
  const size_t middle =
      std::partition_point(earlier.begin(), earlier.end(), is_left) - earlier.begin();
  size_t nearest = 0;
  double least = INFINITY;
  for (const int way : {1, -1})
    for (size_t at = middle - (way < 0); at < earlier.size(); at += way) {
      const Point offset = earlier[at].centre - point;
      if (square(offset.real()) > least) break;
      if (dot(offset, offset) < least) least = dot(offset, offset), nearest = at;
    }
  return nearest;
}

// The weight is a half at `tolerance`, and nothing unless the two are `aligned` and side by side.
Partner partner_of(const std::vector<Patch> &earlier, Patch patch, double tolerance,
                   double aligned) {
  const size_t number = nearest_patch(earlier, patch.centre);
  const Patch &other = earlier.at(number);
  const Point offset = (patch.centre - other.centre) * std::conj(other.normal);
  const bool beside = std::abs(offset.imag()) < other.reach + patch.reach + 2 * tolerance;
  const bool fits = beside && dot(patch.normal, other.normal) > aligned;
  const double weight = fits / (1 + square(square(offset.real() / tolerance)));
  return {long(number), other.normal, offset.real(), weight};
}
