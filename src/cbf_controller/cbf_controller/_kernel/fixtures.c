/* Where returns have come from within the last while, other than those of movers.
 *
 * Dark, shiny and thin things return a beam only now and then. Each time, they would seem to have
 * just appeared. The places are cells of a grid in a hash table, in which a new cell replaces an
 * old.
 */
#include <stdint.h>

#include "sensing.h"

#define CELL 0.12   /* m */
#define SETTLED 0.9 /* s from a cell's first return to its last; a leg stands for less */
#define KEPT 10.0   /* s for which a cell is kept after its last return */

static Fixture *slot_of(Fixture *fixtures, double x, double y, double *key) {
  const uint32_t column = (int64_t)clip(floor(x), -1e15, 1e15),
                 row = (int64_t)clip(floor(y), -1e15, 1e15);
  const uint32_t cell = column << 16 ^ (row & 0xffff);
  *key = 1.0 + cell;
  return fixtures + (cell * 2654435761u >> 16) % FIXTURES;
}

static bool holds(const Fixture *fixture, double key, double stamp) {
  return fixture->key == key && fabs(stamp - fixture->last) <= KEPT;
}

void note_fixture(Fixture fixtures[FIXTURES], Point place, double stamp) {
  double key;
  Fixture *fixture = slot_of(fixtures, creal(place) / CELL, cimag(place) / CELL, &key);
  *fixture = (Fixture){key, holds(fixture, key, stamp) ? fixture->first : stamp, stamp};
}

bool is_fixture(Fixture fixtures[FIXTURES], Point place, double stamp) {
  for (int corner = 0; corner < 4; corner++) {
    double key;
    const Fixture *fixture = slot_of(fixtures, creal(place) / CELL + corner % 2 - 0.5,
                                     cimag(place) / CELL + corner / 2 - 0.5, &key);
    if (holds(fixture, key, stamp) && fixture->last - fixture->first >= SETTLED) return true;
  }
  return false;
}
