// The two inner loops of planning: distances over a tile, and A* over many. grid.pyi describes both.
//
// A search keeps all its state in the caller's arrays, so it can be left and taken up again.
#include <pybind11/complex.h>
#include <pybind11/numpy.h>

#include <cmath>

namespace py = pybind11;

enum { SIDE = 64, TILES = 512, SPAN = SIDE * TILES }; /* as in field.py */
/* An open tile is crossed in longer moves, between the cells that are marked SPARSE. */
enum { MOVES = 16, CLOSED = 64, SPARSE = 128, STRIDE = 3 };
static const int RIGHT[MOVES] = {1, 0, -1, 0, 1, 1, -1, -1, 2, 2, 1, 1, -2, -2, -1, -1};
static const int UP[MOVES] = {0, 1, 0, -1, 1, -1, 1, -1, 1, -1, 2, -2, 1, -1, 2, -2};
/* Those moves make a straight line up to 2.7% longer. Allowing for it keeps the search narrow. */
#define GREED 1.03f

typedef struct {
  float rank;
  int32_t cell; /* x · SPAN + y */
} Entry;

typedef struct {
  const int32_t *slots;
  const float *costs;
  float *ways;
  uint8_t *moves;
  Entry *heap;
  py::ssize_t slot_count, capacity, count;
  int target, nearest;
} Search;

static void push(Search *s, Entry entry) {
  py::ssize_t at = s->count++;
  for (; at && s->heap[(at - 1) / 2].rank > entry.rank; at = (at - 1) / 2)
    s->heap[at] = s->heap[(at - 1) / 2];
  s->heap[at] = entry;
}

static void pop(Search *s) {
  const Entry last = s->heap[--s->count];
  py::ssize_t at = 0;
  for (py::ssize_t child = 1; child < s->count; at = child, child = 2 * at + 1) {
    child += child + 1 < s->count && s->heap[child + 1].rank < s->heap[child].rank;
    if (last.rank <= s->heap[child].rank) break;
    s->heap[at] = s->heap[child];
  }
  s->heap[at] = last;
}

static inline int tile_of(unsigned x, unsigned y) { return x / SIDE * TILES + y / SIDE; }

static inline size_t index_of(const Search *s, unsigned x, unsigned y) {
  return ((size_t)s->slots[tile_of(x, y)] * SIDE + x % SIDE) * SIDE + y % SIDE;
}

static inline float to_target(const Search *s, int x, int y) {
  const float dx = x - s->target / SPAN, dy = y - s->target % SPAN;
  return sqrtf(dx * dx + dy * dy);
}

static inline void offer(Search *s, size_t from, int x, int y, float length, int move) {
  const size_t next = index_of(s, x, y);
  const float way = s->ways[from] + length * (s->costs[from] + s->costs[next]) / 2;
  if (!(way < s->ways[next]) || s->moves[next] & CLOSED) return;
  s->ways[next] = way, s->moves[next] = (s->moves[next] & SPARSE) | move;
  push(s, Entry{way + GREED * to_target(s, x, y), x * SPAN + y});
}

/* Returns the tile that has to be made first, or −1. */
static int expand(Search *s, int *budget) {
  float lengths[MOVES], least = to_target(s, s->nearest / SPAN, s->nearest % SPAN);
  for (int move = 0; move < MOVES; move++) lengths[move] = hypotf(RIGHT[move], UP[move]);
  for (; *budget > 0 && least > 0 && s->count && s->count + 2 * MOVES <= s->capacity; --*budget) {
    const int cell = s->heap->cell, x = cell / SPAN, y = cell % SPAN;
    if (x < SIDE || y < SIDE || x >= SPAN - SIDE || y >= SPAN - SIDE) {
      pop(s);
      continue;
    }
    for (int corner = 0; corner < 4; corner++) {
      const int tile = tile_of(x - 2 + 4 * (corner & 1), y - 2 + 2 * (corner & 2));
      if (s->slots[tile] < 0 || s->slots[tile] >= s->slot_count) return tile;
    }
    pop(s);
    const size_t here = index_of(s, x, y);
    if (s->moves[here] & CLOSED) continue;
    s->moves[here] |= CLOSED;
    if (to_target(s, x, y) < least) least = to_target(s, x, y), s->nearest = cell;
    for (int move = 0; move < MOVES; move++)
      offer(s, here, x + RIGHT[move], y + UP[move], lengths[move], move);
    for (int move = 0; s->moves[here] & SPARSE && move < MOVES; move++) {
      const int nx = x + STRIDE * RIGHT[move], ny = y + STRIDE * UP[move];
      if (tile_of(nx, ny) == tile_of(x, y))
        offer(s, here, nx, ny, STRIDE * lengths[move], MOVES + move);
    }
  }
  return -1;
}

static void stamp(const double *points, py::ssize_t count, double reach, float *squares, int side) {
  for (const double *point = points; point < points + 2 * count; point += 2) {
    const float px = point[0], py = point[1];
    if (!(px > -reach && py > -reach && px < side + reach && py < side + reach)) continue;
    const int left = fmax(ceil(px - reach), 0), right = fmin(px + reach + 1, side);
    const int low = fmax(ceil(py - reach), 0), high = fmin(py + reach + 1, side);
    for (int x = left; x < right; x++) {
      float *column = squares + x * side;
      for (int y = low; y < high; y++) {
        const float square = (x - px) * (x - px) + (y - py) * (y - py);
        column[y] = square < column[y] ? square : column[y];
      }
    }
  }
}

template <class T>
using Array = py::array_t<T, py::array::c_style>;

static py::tuple search(Array<int32_t> slots, Array<float> costs, Array<float> ways,
                        Array<uint8_t> moves, py::array heap, py::ssize_t count, int nearest,
                        int target, int budget) {
  const py::ssize_t capacity = heap.nbytes() / sizeof(Entry);
  if (slots.size() != TILES * TILES || costs.size() != ways.size() ||
      costs.size() != moves.size() || count < 0 || count > capacity)
    throw py::value_error("the arrays' sizes do not fit");
  Search s{slots.data(), costs.data(), ways.mutable_data(), moves.mutable_data(),
           static_cast<Entry *>(heap.mutable_data()), moves.size() / (SIDE * SIDE), capacity,
           count, target, nearest};
  const int tile = expand(&s, &budget);
  return py::make_tuple(s.count, s.nearest, budget, tile);
}

PYBIND11_MODULE(grid, module) {
  module.def("expand", search);
  module.def("stamp", [](Array<std::complex<double>> points, double reach, Array<float> squares) {
    if (squares.ndim() != 2 || squares.shape(0) != squares.shape(1) || !(reach >= 0 && reach < SPAN))
      throw py::value_error("the arrays' sizes do not fit");
    const auto parts = reinterpret_cast<const double *>(points.data());
    stamp(parts, points.size(), reach, squares.mutable_data(), squares.shape(0));
  });
}
