// The binding to Python. arithmetic.pyi documents it.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include "kernel.h"

namespace py = pybind11;

namespace {

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

void require(bool holds, const char *fault) {
  if (!holds) throw py::value_error(fault);
}

// An array of numbers as rows, each of which is a `Row`.
template <class Row>
std::vector<Row> rows(const Array<double> &array) {
  require(array.nbytes() % sizeof(Row) == 0, "an array has the wrong number of columns");
  const Row *first = reinterpret_cast<const Row *>(array.data());
  return {first, first + array.nbytes() / sizeof(Row)};
}

Commands commands_of(const Array<double> &changes) {
  require(changes.size() > 0, "there is no command");
  return rows<Change>(changes);
}

// The members' paths come first, for one run of commands after another. Then come the blends.
struct Paths {
  std::vector<Path> all;
  size_t members, own;

  // With the points' own numbers. `visit` is given each path's, and says whether to go on.
  template <class Visit>
  void search(const Outline &outline, const Array<Point> &points, double factor, double level,
              bool any, Visit visit) const {
    const auto numbers = within_reach(all, outline, points.data(), points.size(), factor, level);
    std::vector<Point> near;
    for (const long number : numbers) near.push_back(points.data()[number]);
    for (const Path &path : all) {
      Quarters found = approaches(path, outline, near, factor, level, any);
      for (Approach &one : found) one.point = one.point < 0 ? -1 : numbers[one.point];
      if (!visit(found, level)) return;
    }
  }

  py::tuple nearest(const Outline &outline, const Array<Point> &points, double factor, double level,
                    bool any) const {
    Approach best{level, level, 0, -1, 0};
    search(outline, points, factor, level, any, [&](const Quarters &found, double &bound) {
      for (const Approach &one : found) best = one.slack < best.slack ? one : best;
      bound = best.slack;
      return !any || best.point < 0;
    });
    return py::make_tuple(best.slack, best.gap, best.deviation, best.point, best.sample);
  }

  py::array quarters(const Outline &outline, const Array<Point> &points, double factor,
                     double level) const {
    std::vector<double> values;
    search(outline, points, factor, level, false, [&](const Quarters &found, double &) {
      for (const Approach &one : found) values.insert(values.end(), {one.gap, one.deviation});
      return values.size() < 8 * own;
    });
    return Array<double>({4 * own, size_t(2)}, values.data());
  }

  std::vector<double> closing(const Outline &outline, const Array<double> &discs,
                              double margin) const {
    std::vector<double> speeds;
    for (const Disc &disc : rows<Disc>(discs)) {
      speeds.push_back(0);
      for (const Path &path : all)
        speeds.back() = std::max(speeds.back(), closing_speed(path, outline, disc, margin));
    }
    return speeds;
  }

  py::array samples(size_t number) const {
    std::vector<Sample> chosen;
    for (size_t at = 0; at < members; at++)
      chosen.push_back(all[at][std::min(number, all[at].size() - 1)]);
    const auto numbers = reinterpret_cast<const double *>(chosen.data());
    return Array<double>({members, sizeof(Sample) / sizeof(double)}, numbers);
  }
};

struct Ensemble {
  std::vector<Moving> members;
  Shared shared;

  Ensemble(const Array<double> &responses, const Array<double> &networks,
           const Array<double> &changes, const History &history, const Shared &shared)
      : shared(shared) {
    const auto own = rows<Member>(responses);
    const auto added = rows<Triple>(networks);
    const Commands commands = commands_of(changes);
    require(own.size() == added.size() && !own.empty(), "each member needs its network's part");
    require(!history.velocities.empty() && history.step > 0, "there is no measured velocity");
    for (size_t at = 0; at < own.size(); at++)
      members.emplace_back(own[at], commands, history, added[at]);
  }

  std::optional<Paths> roll_out(const std::vector<std::vector<double>> &runs, double until,
                                double spacing) const {
    require(!runs.empty(), "there is no command");
    Paths paths{{}, members.size(), members.size() * runs.size()};
    for (const auto &changes : runs) {
      const Commands commands = commands_of(Array<double>(changes.size(), changes.data()));
      for (const Moving &member : members) {
        paths.all.push_back(member.roll_out(commands, shared, until));
        if (paths.all.back().empty()) return {};
      }
    }
    fill_in(paths.all, spacing);
    return paths;
  }
};

py::array gaps(const Outline &outline, const Array<Point> &points) {
  Array<double> gaps(points.size());
  std::transform(points.data(), points.data() + points.size(), gaps.mutable_data(),
                 [&](Point point) { return outline.measure(point).first; });
  return gaps;
}

// Each pose is a path of its own, with no deviation.
std::vector<double> gaps_at(const Outline &outline, const Array<Point> &points,
                            const Array<double> &poses, double level) {
  Paths paths{{}, 0, 0};
  for (const auto &[x, y, yaw] : rows<Triple>(poses)) paths.all.push_back({{{x, y}, yaw, 0, {}}});
  std::vector<double> gaps;
  paths.search(outline, points, 0, level, false, [&](const Quarters &found, double &) {
    gaps.push_back(std::min({found[0].gap, found[1].gap, found[2].gap, found[3].gap}));
    return true;
  });
  return gaps;
}

py::array beyond(Point origin, double first, double step, double near, const Array<double> &reach,
                 const Array<Point> &places) {
  require(reach.size() > 0 && std::abs(step) > 0, "a fan needs beams that lie apart");
  Array<double> beyond(places.request().shape);
  const Fan fan{origin, first, step, near, rows<double>(reach)};
  reach_beyond(fan, places.data(), places.size(), beyond.mutable_data());
  return beyond;
}

// Such an object never changes, so the copy of a controller may share it.
template <class T>
py::class_<T> constant(py::module_ &module, const char *name) {
  const auto itself = [](py::object self, py::dict) { return self; };
  return py::class_<T>(module, name).def("__deepcopy__", itself);
}

}  // namespace

PYBIND11_MODULE(arithmetic, module) {
  constant<Outline>(module, "Outline")
      .def(py::init([](std::vector<Point> corners, double radius) {
        require(!corners.empty(), "an outline needs a corner");
        return Outline(corners, radius);
      }))
      .def_readonly("reach", &Outline::reach)
      .def("gaps", gaps)
      .def("gaps_at", gaps_at);
  py::class_<History>(module, "History")
      .def(py::init([](const Array<double> &velocities, double step, double age, Pair trust,
                       Pair carry) { return History{rows<Triple>(velocities), step, age, trust, carry}; }));
  py::class_<Shared>(module, "Shared")
      .def(py::init<std::array<Terms, 3>, Triple, double, double, double, double>());
  constant<Paths>(module, "Paths")
      .def("nearest", &Paths::nearest)
      .def("quarters", &Paths::quarters)
      .def("closing", &Paths::closing)
      .def("samples", &Paths::samples);
  constant<Ensemble>(module, "Ensemble")
      .def(py::init<Array<double>, Array<double>, Array<double>, History, Shared>())
      .def("roll_out", &Ensemble::roll_out);
  module.def("beyond", beyond);
  module.def("solve", [](const Array<double> &cones, Pair wish, Pair scale, Pair lower, Pair upper,
                         double factor, double penalty) {
    return solve(rows<Cone>(cones), {wish, scale, lower, upper, factor, penalty});
  });
}
