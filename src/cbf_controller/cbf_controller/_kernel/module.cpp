// The arithmetic of a control step, bound to Python. It decides nothing. arithmetic.pyi documents
// it.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "clearance.h"
#include "patches.h"
#include "rays.h"
#include "solver.h"

namespace py = pybind11;
using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;
using Points = py::array_t<Point, py::array::c_style | py::array::forcecast>;
using Patches = py::array_t<Patch, py::array::c_style>;

void require(bool holds, const char *fault) {
  if (!holds) throw py::value_error(fault);
}

// An array of numbers as rows, each of which is a `Row`; and back.
template <class Row>
std::vector<Row> rows(const Numbers &array, size_t least = 0) {
  require(array.nbytes() % sizeof(Row) == 0, "an array has the wrong number of columns");
  require(array.nbytes() / sizeof(Row) >= least, "an array is empty");
  const Row *first = reinterpret_cast<const Row *>(array.data());
  return {first, first + array.nbytes() / sizeof(Row)};
}
template <class Row>
Numbers table(const std::vector<Row> &rows) {
  return Numbers({rows.size(), sizeof(Row) / sizeof(double)},
                 reinterpret_cast<const double *>(rows.data()));
}

// The members' paths come first, for one run of commands after another. Then come the blends.
struct Paths {
  std::vector<Path> all;
  size_t members;

  auto nearest(const Outline &outline, const Points &points, double factor, double level,
               bool any) {
    Search search(all, outline, points.data(), points.size(), factor, level);
    for (const Path &path : all)
      if (!any || search.nearest.point < 0) search.follow(path, any);
    const Approach found = search.nearest;
    return std::tuple(found.slack, found.gap, found.deviation, found.point, found.sample);
  }

  Numbers each(const Outline &outline, const Points &points, double factor, double level) {
    Search search(all, outline, points.data(), points.size(), factor, level);
    const Approach none = search.nearest;
    std::vector<Pair> found;
    for (size_t at = 0; at < 2 * members && at < all.size(); at++, search.nearest = none) {
      search.follow(all[at], false);
      found.push_back({search.nearest.gap, search.nearest.deviation});
    }
    return table(found);
  }

  std::vector<double> closing(const Outline &outline, const Numbers &discs, double margin) {
    std::vector<double> speeds;
    for (const Disc &disc : rows<Disc>(discs)) {
      speeds.push_back(0);
      for (const Path &path : all)
        speeds.back() = std::max(speeds.back(), closing_speed(path, outline, disc, margin));
    }
    return speeds;
  }

  Numbers samples(size_t number) {
    std::vector<Sample> chosen;
    for (size_t at = 0; at < members; at++)
      chosen.push_back(all[at][std::min(number, all[at].size() - 1)]);
    return table(chosen);
  }
};

struct Ensemble {
  std::vector<Moving> members;
  Shared shared;

  Ensemble(const Numbers &responses, const Numbers &networks, const Numbers &changes,
           const History &history, const Shared &shared)
      : shared(shared) {
    const auto added = rows<Triple>(networks);
    const Commands commands = rows<Change>(changes, 1);
    for (const Member &member : rows<Member>(responses, 1))
      members.emplace_back(member, commands, history, added.at(members.size()));
  }

  std::optional<Paths> roll_out(const std::vector<std::vector<double>> &runs, double until,
                                double spacing) {
    require(!runs.empty(), "there is no command");
    Paths paths{{}, members.size()};
    for (const auto &changes : runs) {
      const Commands commands = rows<Change>(Numbers(changes.size(), changes.data()), 1);
      for (const Moving &member : members)
        if (paths.all.emplace_back(member.roll_out(commands, shared, until)).empty()) return {};
    }
    fill_in(paths.all, spacing);
    return paths;
  }
};

std::vector<double> gaps_along(const Outline &outline, const Points &points, Triple velocity,
                               const Numbers &times, double level) {
  Path arc;
  for (const double time : rows<double>(times, 1))
    arc.push_back(
        {time * Point(velocity[0], velocity[1]) * chord(time * velocity[2]), time * velocity[2]});
  Search search({arc}, outline, points.data(), points.size(), 0, level);
  std::vector<double> gaps;
  for (const Sample &pose : arc) {
    search.nearest.slack = level;
    search.look(pose, 0);
    gaps.push_back(search.nearest.slack);
  }
  return gaps;
}

Numbers beyond(Point origin, double first, double step, double near, const Numbers &reach,
               const Points &places) {
  require(std::abs(step) > 0, "a fan needs beams that lie apart");
  Numbers beyond(places.request().shape);
  const Fan fan{origin, first, step, near, rows<double>(reach, 1)};
  reach_beyond(fan, places.data(), places.size(), beyond.mutable_data());
  return beyond;
}

py::array partners(const Patches &earlier, const Patches &scan, Point shift, Point turn,
                   double tolerance, double far, double aligned) {
  const std::vector<Patch> known(earlier.data(), earlier.data() + earlier.size());
  py::array_t<Partner> found(scan.size());
  std::transform(
      scan.data(), scan.data() + scan.size(), found.mutable_data(), [&](const Patch &own) {
        const Patch placed{shift + turn * own.centre, turn * own.normal, own.reach};
        return partner_of(known, placed, tolerance * (1 + length(own.centre) / far), aligned);
      });
  return found;
}

// Such an object never changes, so the copy of a controller may share it.
template <class T>
py::class_<T> constant(py::module_ &module, const char *name) {
  const auto itself = [](py::object self, py::dict) { return self; };
  return py::class_<T>(module, name).def("__deepcopy__", itself);
}

PYBIND11_MODULE(arithmetic, module) {
  PYBIND11_NUMPY_DTYPE(Patch, centre, normal, reach, on_wall, first, last);
  PYBIND11_NUMPY_DTYPE(Partner, number, normal, distance, weight);
  module.attr("PATCH") = py::dtype::of<Patch>();
  constant<Outline>(module, "Outline")
      .def(py::init<std::vector<Point>, double>())
      .def_readonly("reach", &Outline::reach)
      .def("gaps", py::vectorize(
                       [](Outline *outline, Point point) { return outline->measure(point).first; }))
      .def("gaps_along", gaps_along);
  py::class_<History>(module, "History")
      .def(py::init([](const Numbers &velocities, double step, double age, Pair trust, Pair carry) {
        return History{rows<Triple>(velocities, 1), step, age, trust, carry};
      }));
  py::class_<Shared>(module, "Shared")
      .def(py::init<std::array<Terms, 3>, Triple, double, double, double, double>());
  constant<Paths>(module, "Paths")
      .def("nearest", &Paths::nearest)
      .def("each", &Paths::each)
      .def("closing", &Paths::closing)
      .def("samples", &Paths::samples);
  constant<Ensemble>(module, "Ensemble")
      .def(py::init<Numbers, Numbers, Numbers, History, Shared>())
      .def("roll_out", &Ensemble::roll_out);
  module.def("beyond", beyond).def("partners", partners);
  module.def("solve", [](const Numbers &cones, Pair wish, Pair scale, Pair lower, Pair upper,
                         double factor, double penalty) {
    return solve(rows<Cone>(cones), {wish, scale, lower, upper, factor, penalty});
  });
}
