/* Tracks: a Kalman filter of steady velocity for each thing that moves.
 *
 * A track takes all the pieces that are nearest to it, so two legs make one track, whose place is
 * between them. Any piece that is not known to stand still begins one. It counts as a mover once it
 * has travelled with signs of motion, and for a moment if it has appeared in free space. Someone
 * who stops is still a mover for a while, since they may well set off again. */
#include "sensing.h"

/* Which pieces belong to a track. */
#define BODY 0.25  /* m, the radius of a person, of whom the sensor may see only a leg */
#define STRIDE 0.6 /* m from a person's middle to the far side of a leg, at the most */
/* Times the mean squared error of a track's place, added to the square of that. */
#define GATE 5.0
#define SAME 0.35 /* m between two tracks that follow one thing */
#define APART 0.8 /* m/s between two that do not */

/* The filter. */
#define NOISE 0.05      /* m, the deviation of the middle of a thing that is seen whole */
#define SWING 0.1       /* m more if it is seen in several pieces */
#define PARTIAL 1.5     /* times what is not seen of BODY, more again */
#define OUTLIER 4.0     /* a squared surprise of more variances than this counts as noise */
#define FIRST_SPEED 1.1 /* m/s, the deviation of each part of the velocity of something new */
#define AGILITY 0.08    /* m²/s³ by which the variance of a velocity grows */
#define SWERVE 5.0      /* (m/s)² that it gains for each m² of surprises that lean one way */
#define LEAN_RATE 0.5   /* the weight of the latest surprise in that lean */
#define FIRST_ERROR 0.1 /* m/s by which a new track's forecasts are taken to be off */
#define ERROR_RATE 0.15 /* the weight of the latest forecast in a track's error */
#define FURTHEST 3.0    /* m ahead of a track that are searched for a wall */

/* A track's life. */
#define YOUNG 0.8      /* s for which something that has appeared need not show that it moves */
#define TRAVEL 0.25    /* m from where it began that show it */
#define MISSING 0.35   /* s that a track lasts with nothing at its place */
#define PAUSE 2.5      /* s with no sign of motion, after which it stands */
#define STANDING 15.0  /* s that it stands at the most; then it may be a load that was left */
#define LOOK_BACK 0.25 /* s between two of its returns; it is a sign if the older is free now */
enum { SOLID = 3 };    /* beams on a piece, or sweeps with signs of motion, that are no accident */

/* The pieces that a track has taken from one sweep. */
typedef struct {
  Point sum, face;
  double count, spacing, reach;
  bool has_come, has_appeared;
} Catch;

static void predict(Track *t, double stamp) {
  const double time = most(stamp - t->stamp, 0);
  t->place += time * t->velocity, t->stamp += time;
  t->pp += time * (2 * t->pv + time * (t->vv + time * AGILITY / 3));
  t->pv += time * (t->vv + time * AGILITY / 2);
  t->vv += time * AGILITY;
}

static void correct(Track *t, const Catch *c) {
  const Point place = c->sum / c->count, surprise = place - t->place;
  double noise = square(NOISE) + square(c->spacing / 2) + (c->count > 1) * square(SWING) +
                 square(PARTIAL * most(BODY - c->reach, 0));
  if (t->sweeps > SOLID) {
    /* Legs give surprises now here, now there. Those that lean one way are a turn. */
    t->vv += SWERVE * most(dot(surprise, t->lean) - noise / 2, 0);
    t->lean += LEAN_RATE * (surprise - t->lean);
    noise = most(noise, dot(surprise, surprise) / OUTLIER - t->pp);
  }
  if (!t->sweeps++) {
    t->place = t->start = place, t->pp = noise;
  } else {
    const double gain = t->pp / (t->pp + noise), speed_gain = t->pv / (t->pp + noise);
    t->place += gain * surprise, t->velocity += speed_gain * surprise;
    t->vv -= speed_gain * t->pv, t->pv *= 1 - gain, t->pp *= 1 - gain;
  }
  t->radius = most(c->reach, BODY), t->seen = t->stamp;
}

/* Whether something broad stands across its way within a time. */
static bool is_blocked(const Track *t, Fixture *fixtures, double time) {
  const double speed = length(t->velocity), way = least(speed * time, FURTHEST);
  int sides = 0;
  for (int side = -1; speed > 0 && side <= 1; side++) {
    double ahead = 0;
    while (
        ahead < way &&
        !is_fixture(fixtures, t->place + CMPLX(ahead, side * BODY) * t->velocity / speed, t->stamp))
      ahead += BODY / 2;
    if (ahead >= way) break;
    sides++;
  }
  return sides == 3;
}

static bool stands(const Track *t) { return t->stamp - t->stirred > PAUSE; }

/* Someone who walks up to a wall will stop or turn, and nobody knows which way. Someone who stands
 * is forecast to stay, and is left to the disc for turning back. */
static void foresee(Track *t, Fixture *fixtures, const Tracking *tracking) {
  if (t->stamp - t->blocked > tracking->horizon) t->turning = 0;
  if (t->has_moved && is_blocked(t, fixtures, tracking->horizon))
    t->blocked = t->stamp, t->turning = most(t->turning, length(t->velocity));
  t->heading = t->turning ? 0 : t->velocity;
  t->spread = sqrt(t->vv + square(t->error)) + t->turning / tracking->factor;
  if (stands(t)) t->heading = t->spread = 0;
}

/* Holds the track's last forecast against its place, and makes the next. Those of someone who
 * stands are too easy, and would make c too small for people who walk. */
static void score(Track *t, double factor, double horizon) {
  Prediction *p = &t->prediction;
  if (stands(t)) p->factor = 0;
  const double time = t->stamp - p->stamp;
  if (p->factor && time < horizon - 1e-3) return;
  if (p->factor) {
    const double error = length(t->place - p->place - time * p->velocity);
    t->missed = error > p->factor * (p->deviation + time * p->spread);
    t->retreat = 0;
    if (p->stamp - t->born >= YOUNG && p->velocity) {
      t->error = sqrt((1 - ERROR_RATE) * square(t->error) + ERROR_RATE * square(error / time));
      const double speed = length(p->velocity);
      t->retreat = least(-dot(t->velocity, p->velocity) / speed, speed);
    }
  }
  *p = (Prediction){t->place, t->heading, t->stamp, sqrt(t->pp), t->spread, factor};
}

/* The index of the track that a piece belongs to, or `count`. A track that has been lost looks
 * further round its place only for a piece that has moved, or it would end up on a wall. */
static size_t owner(const Track *tracks, size_t count, const Piece *piece) {
  size_t best = count;
  double nearest = INFINITY;
  for (const Track *t = tracks; t < tracks + count; t++) {
    const double squared = dot(piece->place - t->place, piece->place - t->place);
    if (piece->origin < REVEALED && !t->has_moved) continue;
    const bool is_wide = piece->origin >= RETURNED || t->stamp - t->seen <= MISSING;
    const double doubt = is_wide * GATE * (t->pp + dot(t->lean, t->lean));
    if (squared < nearest && squared < square(STRIDE - piece->radius) + doubt)
      nearest = squared, best = t - tracks;
  }
  return best;
}

static bool is_at_body(const Track *t, const Snapshot *now, const Tracking *tracking) {
  return t->is_mover && length(t->place - now->origin) < tracking->body_radius + BODY;
}

/* Whether beams are covered that were free when it came to the robot. */
static bool is_against(const Track *t, const Snapshot *now, const Tracking *tracking) {
  return is_at_body(t, now, tracking) && tracking->covered >= t->stirred - YOUNG &&
         t->stamp - t->stirred <= STANDING;
}

/* Whether a track that has taken nothing goes on. Out of sight, it lasts as long as it was seen.
 * Against the robot's body it cannot be seen, and matters most. */
static bool coast(Track *t, const Snapshot *now, const Tracking *tracking) {
  const Point ray = t->place - now->origin;
  if (is_against(t, now, tracking))
    t->velocity = t->pv = 0, t->pp = least(t->pp, square(BODY)), t->hidden = t->stamp;
  if (is_at_body(t, now, tracking))
    return t->stamp - t->seen <= YOUNG + MISSING || t->stamp - t->hidden <= MISSING;
  if (occupancy(now, now, t->place - BODY * ray / length(ray)) != FREE) t->hidden = t->stamp;
  const double longest = t->has_moved ? clip(t->seen - t->born, MISSING, OUT_OF_SIGHT) : MISSING;
  return t->stamp - t->seen <= longest && t->stamp - most(t->seen, t->hidden) <= MISSING;
}

/* Whether it goes on. It may stand for as long as it was seen to move. */
static bool follow(Track *t, const Catch *c, const Snapshot *now, Tracking *tracking) {
  t->missed = -1;
  if (t->stamp - now->stamp > PAUSE) return false; /* the clock has been set back */
  if (!c->count) return coast(t, now, tracking);
  correct(t, c);
  if (c->has_come || occupancy(now, now, t->faces[1]) == FREE)
    t->stirred = t->stamp, t->signs++;
  else
    t->signs /= 2;
  if (t->stamp - t->faced >= LOOK_BACK)
    t->faces[1] = t->faces[0], t->faces[0] = c->face, t->faced = t->stamp;
  t->has_moved = t->has_moved || (t->signs >= SOLID && length(t->place - t->start) > TRAVEL);
  t->is_mover = t->has_moved || (t->stamp - t->born < YOUNG && (t->is_mover || c->has_appeared));
  if (t->is_mover && !t->number) t->number = ++tracking->last_number;
  const double longest = t->has_moved ? clip(t->stirred - t->born, PAUSE, STANDING) : PAUSE;
  return t->stamp - t->stirred <= longest || is_against(t, now, tracking);
}

/* Gives each piece to a track, or begins one with it. Returns the new number of tracks. */
static size_t share_out(Piece *pieces, size_t piece_count, double stamp, Track *tracks,
                        size_t count, Catch *catches) {
  for (Piece *piece = pieces; piece < pieces + piece_count; piece++) {
    const size_t at = piece->origin <= STILL ? count : owner(tracks, count, piece);
    const bool begins = at == count && piece->origin >= REVEALED && count < MOST_TRACKS;
    piece->track = at < count || begins ? (long)at : -1;
    if (piece->track < 0) continue;
    if (begins)
      tracks[count++] = (Track){.place = piece->place,
                                .pp = square(BODY),
                                .vv = square(FIRST_SPEED),
                                .error = FIRST_ERROR,
                                .stamp = stamp,
                                .born = stamp,
                                .seen = stamp,
                                .stirred = stamp,
                                .faces = {piece->face, piece->face},
                                .faced = stamp};
    Catch *c = catches + at;
    c->sum += piece->place, c->count++, c->spacing = piece->spacing, c->face = piece->face;
    c->has_come |= piece->origin >= RETURNED;
    c->has_appeared |= piece->origin == APPEARED && piece->last - piece->first + 1 >= SOLID;
  }
  for (const Piece *piece = pieces; piece < pieces + piece_count; piece++) {
    if (piece->track < 0) continue;
    Catch *c = catches + piece->track;
    c->reach = most(c->reach, length(piece->place - c->sum / c->count) + piece->radius);
  }
  return count;
}

/* The older of two tracks that follow one thing stays, unless it has lost sight of it. Two people
 * who brush past each other are told apart by their velocities. */
static bool has_twin(const Track *t, const Track *older, size_t count) {
  for (const Track *twin = older; twin < older + count; twin++)
    if (dot(twin->place - t->place, twin->place - t->place) < square(SAME) &&
        twin->seen >= t->seen && twin->is_mover >= t->is_mover &&
        !(t->has_moved && length(twin->velocity - t->velocity) > APART))
      return true;
  return false;
}

size_t update_tracks(Piece *pieces, size_t piece_count, const Snapshot *now, Tracking *tracking,
                     Track tracks[MOST_TRACKS], size_t count, Fixture *fixtures) {
  Catch catches[MOST_TRACKS] = {0};
  for (size_t index = 0; index < count; index++) predict(tracks + index, now->stamp);
  count = share_out(pieces, piece_count, now->stamp, tracks, count, catches);
  const Point heading = direction(now->yaw);
  for (const Piece *piece = pieces; piece < pieces + piece_count; piece++) {
    if (piece->origin == UNTOLD || piece->origin == REVEALED) continue;
    if (piece->track >= 0 && tracks[piece->track].has_moved) continue;
    for (const Beam *beam = piece->first; beam <= piece->last; beam++)
      if (beam->kind == HIT)
        note_fixture(fixtures, now->origin + beam->range * times(heading, beam->along), now->stamp);
  }
  size_t kept = 0;
  for (size_t index = 0; index < count; index++) {
    Track track = tracks[index];
    if (!follow(&track, catches + index, now, tracking) || has_twin(&track, tracks, kept)) continue;
    if (track.is_mover) foresee(&track, fixtures, tracking);
    if (track.is_mover && catches[index].count) score(&track, tracking->factor, tracking->horizon);
    tracks[kept++] = track;
  }
  return kept;
}

void note_passing(const Track *tracks, size_t count, Fixture *fixtures, Mark *marks,
                  size_t mark_count) {
  for (const Track *t = tracks; t < tracks + count; t++) {
    if (!t->is_mover || stands(t)) continue;
    for (Mark *mark = marks; mark < marks + mark_count; mark++)
      if (t->stamp - mark->seen <= YOUNG && t->stamp - mark->since <= PAUSE &&
          dot(mark->place - t->place, mark->place - t->place) < square(STRIDE))
        mark->is_passing = mark->is_passing || !is_fixture(fixtures, mark->place, t->stamp);
  }
}
