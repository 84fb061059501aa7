/* Tracks: a Kalman filter of steady velocity for each thing that moves.
 *
 * A track takes all the pieces that are nearest to it, so two legs make one track, whose place is
 * between them. Only a piece that has come there by moving begins a track. */
#include "kernel.h"

#define BODY 0.25         /* m, the radius of a person, of whom the sensor may see only a leg */
#define STRIDE 0.6        /* m from a person's middle to the far side of a leg, at the most */
#define SAME 0.35          /* m between two tracks that follow one thing */
#define NOISE 0.05        /* m, the deviation of the middle of a thing that is seen whole */
#define FIRST_SPEED 1.2   /* m/s, the deviation of each part of the velocity of something new */
#define AGILITY 0.08      /* m²/s³ by which the variance of a velocity grows */
#define FIRST_ERROR 0.14  /* m/s by which a new track's forecasts are taken to be off */
#define ERROR_RATE 0.15    /* the weight of the latest forecast in a track's error */
#define GATE 5
#define PART 1.5
#define LEGS 0.1
#define ROBUST 4
#define YOUNG 0.8         /* s for which something that has appeared need not show that it moves */
#define TRAVEL 0.25        /* m from where it appeared that show it */
#define MISSING 0.35      /* s that a track lasts with nothing at its place */
#define UNSEEN 2.5        /* s that it lasts out of sight, or with no new sign of motion */
#define LOOK_BACK 0.6     /* s; that its place of then is free now is such a sign */
enum { SOLID = 3 };       /* beams on one piece, or sweeps, that are no false return */

/* The pieces that a track has taken. */
typedef struct {
  Point sum;
  double count, spacing, beams, reach;
  bool is_fresh;
} Catch;

static void predict(Track *t, double stamp) {
  const double time = most(stamp - t->stamp, 0);
  t->place += time * t->velocity, t->stamp += time;
  t->pp += time * (2 * t->pv + time * (t->vv + time * AGILITY / 3));
  t->pv += time * (t->vv + time * AGILITY / 2);
  t->vv += time * AGILITY;
}

/* The less of a person is seen, the less that says of where the middle is. */
static void correct(Track *t, const Catch *c) {
  const Point place = c->sum / c->count, surprise = place - t->place;
  double noise = square(NOISE) + square(c->spacing / 2) + square(PART * most(BODY - c->reach, 0));
  if (c->count > 1) noise += square(LEGS);
  if (t->sweeps > 3) noise = most(noise, dot(surprise, surprise) / ROBUST - t->pp);
  if (!t->sweeps++) {
    t->place = t->start = place, t->pp = noise;
  } else {
    const double gain = t->pp / (t->pp + noise), speed_gain = t->pv / (t->pp + noise);
    t->place += gain * surprise, t->velocity += speed_gain * surprise;
    t->vv -= speed_gain * t->pv, t->pv *= 1 - gain, t->pp *= 1 - gain;
  }
  t->radius = most(c->reach, BODY), t->seen = t->stamp;
}

/* Holds the track's last forecast against its place, and makes the next. */
static void score(Track *t, double factor, double horizon) {
  Prediction *p = &t->prediction;
  const double time = t->stamp - p->stamp;
  if (p->factor && time < horizon - 1e-3) return;
  if (p->factor) {
    const double error = length(t->place - p->place - time * p->velocity);
    t->missed = error > p->factor * (p->deviation + time * p->spread);
    if (p->stamp - t->born >= YOUNG)
      t->error = sqrt((1 - ERROR_RATE) * square(t->error) + ERROR_RATE * square(error / time));
  }
  *p = (Prediction){t->place, t->velocity, t->stamp, sqrt(t->pp), sqrt(t->vv + square(t->error)),
                    factor};
}

/* The index of the track that a piece belongs to, or `count`. */
static size_t owner(const Track *tracks, size_t count, const Piece *piece) {
  size_t best = count;
  double nearest = INFINITY;
  for (size_t index = 0; index < count; index++) {
    const Point offset = piece->place - tracks[index].place;
    const double squared = dot(offset, offset);
    if (squared < nearest && squared < square(STRIDE - piece->radius) + GATE * tracks[index].pp)
      nearest = squared, best = index;
  }
  return best;
}

/* Whether it goes on. */
static bool follow(Track *t, const Catch *c, const Snapshot *now, const Tracking *tracking) {
  t->missed = -1;
  if (!c->count) {
    const bool is_hidden = occupancy(now, now, t->place - BODY * (t->place - now->origin) /
                                                              length(t->place - now->origin)) == HIDDEN;
    if (is_hidden) t->hidden = t->stamp;
    return t->stamp - t->seen <= (t->has_moved ? UNSEEN : MISSING) &&
           t->stamp - most(t->seen, t->hidden) <= MISSING;
  }
  correct(t, c);
  if (c->is_fresh || occupancy(now, now, t->place - LOOK_BACK * t->velocity) == FREE)
    t->stirred = t->stamp;
  t->has_moved = t->has_moved || (t->sweeps >= SOLID && length(t->place - t->start) > TRAVEL);
  const bool has_appeared = t->stamp - t->born < YOUNG && (t->is_mover || c->beams >= SOLID);
  t->is_mover = t->has_moved || has_appeared;
  if (t->is_mover) score(t, tracking->factor, tracking->horizon);
  return t->stamp - t->stirred <= UNSEEN;
}

size_t update_tracks(const Piece *pieces, size_t piece_count, const Snapshot *now,
                     Tracking *tracking, Track tracks[MOST_TRACKS], size_t count) {
  Catch catches[MOST_TRACKS] = {0};
  size_t owners[piece_count + 1];
  for (size_t index = 0; index < count; index++) predict(tracks + index, now->stamp);
  for (size_t index = 0; index < piece_count; index++) {
    const Piece *piece = pieces + index;
    const size_t at = owners[index] = owner(tracks, count, piece);
    if (at == count && !(piece->is_fresh && count < MOST_TRACKS)) {
      owners[index] = MOST_TRACKS;
      continue;
    }
    if (at == count)
      tracks[count++] = (Track){.place = piece->place, .number = ++tracking->last_number,
                                .pp = square(BODY), .vv = square(FIRST_SPEED), .error = FIRST_ERROR,
                                .stamp = now->stamp, .born = now->stamp};
    Catch *c = catches + at;
    c->sum += piece->place, c->count++, c->is_fresh |= piece->is_fresh;
    c->spacing = piece->spacing, c->beams = most(c->beams, piece->beams);
  }
  for (size_t index = 0; index < piece_count; index++) {
    if (owners[index] == MOST_TRACKS) continue;
    Catch *c = catches + owners[index];
    c->reach = most(c->reach, length(pieces[index].place - c->sum / c->count) + pieces[index].radius);
  }
  size_t kept = 0;
  for (size_t index = 0; index < count; index++) {
    Track track = tracks[index];
    if (!follow(&track, catches + index, now, tracking)) continue;
    /* The older of two that follow one thing stays, unless it has lost sight of it. */
    const Track *twin = tracks;
    while (twin < tracks + kept &&
           !(dot(twin->place - track.place, twin->place - track.place) < square(SAME) &&
             twin->seen >= track.seen && twin->is_mover >= track.is_mover))
      twin++;
    if (twin == tracks + kept) tracks[kept++] = track;
  }
  return kept;
}
