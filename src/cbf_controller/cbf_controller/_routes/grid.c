/* The two inner loops of planning: distances over a tile, and A* over many. grid.pyi describes both.
 *
 * A search keeps all its state in the caller's arrays, so it can be left and taken up again. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>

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
  Py_ssize_t slot_count, capacity, count;
  int target, nearest;
} Search;

static void push(Search *s, Entry entry) {
  Py_ssize_t at = s->count++;
  for (; at && s->heap[(at - 1) / 2].rank > entry.rank; at = (at - 1) / 2)
    s->heap[at] = s->heap[(at - 1) / 2];
  s->heap[at] = entry;
}

static void pop(Search *s) {
  const Entry last = s->heap[--s->count];
  Py_ssize_t at = 0;
  for (Py_ssize_t child = 1; child < s->count; at = child, child = 2 * at + 1) {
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
  push(s, (Entry){way + GREED * to_target(s, x, y), x * SPAN + y});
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

static void stamp(const double *points, Py_ssize_t count, double reach, float *squares, int side) {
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

static PyObject *misfit(void) {
  PyErr_SetString(PyExc_ValueError, "the arrays' sizes do not fit");
  return NULL;
}

static PyObject *py_expand(PyObject *self, PyObject *args) {
  Py_buffer b[5];
  Search s;
  int budget;
  if (!PyArg_ParseTuple(args, "y*y*w*w*w*niii", b, b + 1, b + 2, b + 3, b + 4, &s.count, &s.nearest,
                        &s.target, &budget))
    return NULL;
  s.slots = b[0].buf, s.costs = b[1].buf, s.ways = b[2].buf, s.moves = b[3].buf, s.heap = b[4].buf;
  s.slot_count = b[3].len / (SIDE * SIDE), s.capacity = b[4].len / sizeof(Entry);
  const bool fits = b[0].len == TILES * TILES * sizeof(int32_t) && b[1].len == b[2].len &&
                    b[1].len == b[3].len * (Py_ssize_t)sizeof(float) && s.count >= 0 &&
                    s.count <= s.capacity;
  const int tile = fits ? expand(&s, &budget) : -1;
  for (int i = 0; i < 5; i++) PyBuffer_Release(b + i);
  return fits ? Py_BuildValue("niii", s.count, s.nearest, budget, tile) : misfit();
}

static PyObject *py_stamp(PyObject *self, PyObject *args) {
  Py_buffer points, squares;
  double reach;
  if (!PyArg_ParseTuple(args, "y*dw*", &points, &reach, &squares)) return NULL;
  const Py_ssize_t side = sqrt(squares.len / sizeof(float));
  const bool fits = side * side * (Py_ssize_t)sizeof(float) == squares.len && side < SPAN &&
                    points.len % (2 * sizeof(double)) == 0 && reach >= 0 && reach < SPAN;
  if (fits) stamp(points.buf, points.len / (2 * sizeof(double)), reach, squares.buf, side);
  PyBuffer_Release(&points), PyBuffer_Release(&squares);
  return fits ? Py_BuildValue("") : misfit();
}

static PyMethodDef methods[] = {
    {"expand", py_expand, METH_VARARGS, NULL}, {"stamp", py_stamp, METH_VARARGS, NULL}, {0}};
static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "grid", .m_methods = methods};

PyMODINIT_FUNC PyInit_grid(void) { return PyModuleDef_Init(&module); }
