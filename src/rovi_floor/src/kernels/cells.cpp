// Runs the rules of detection/ over every cell. Nothing is decided here.
#include <initializer_list>

#include "detection/cell_rules.hpp"
#include "detection/ground_filter.hpp"
#include "kernels.hpp"

namespace rovi_floor::kernels {
namespace {

using rules::clamp, rules::max, rules::min;

/// Cells are taken a span at a time, so that those which show nothing can be passed over.
constexpr int kSpan = 32;

/// The last span overlaps the one before it, since a full one needs no scalar tail.
template <class Visit>
ROVI_RULE void for_each_span(int cells, Visit visit) {
  if (cells < kSpan) return visit(0, cells);
  for (int first = 0; first < cells; first += kSpan) visit(min(first, cells - kSpan), kSpan);
}

ROVI_RULE float along(Affine a, float x, float y) { return a.x * x + a.y * y + a.z; }
ROVI_RULE uint16_t to_length(float mm) {
  return static_cast<uint16_t>(static_cast<int>(clamp(mm, 0, 65535)));
}
ROVI_RULE float inverse_floor_at(const Cells& c, int i) {
  return c.inverse_floor[i] + along(c.tilt, c.x[i], c.y[i]);
}
ROVI_RULE float depth_of_ground(const Cells& c, int i) {
  return (c.camera_height - c.ground[i]) / (c.camera_height * max(inverse_floor_at(c, i), 2e-5f));
}

// Each loop works on a copy of its job, which the stores cannot alias.
void measure(const Cells& job) {
  const Cells c = job;
#pragma omp simd
  for (int i = 0; i < c.count; ++i) {
    const uint16_t measured = c.measured[i];
    const bool counts = rules::is_surface(c.valid[i] * c.per_pixel, measured * c.cell_angle);
    c.depth[i] = counts & (measured > c.over_robot[i]) ? measured : 0;
  }
#pragma omp simd
  for (int i = 0; i < c.count; ++i) {
    const float depth = c.depth[i];
    const float ahead = along(c.ahead, c.x[i], c.y[i]), left = along(c.left, c.x[i], c.y[i]);
    const float range = depth * __builtin_sqrtf(ahead * ahead + left * left);
    const bool guides = (depth > 0) & (c.valid[i] * c.per_pixel >= rules::kShareOfAGuide);
    c.height[i] = c.camera_height * (1 - depth * inverse_floor_at(c, i));
    c.guide_range[i] = guides ? range : -1;
  }
}

ROVI_RULE rules::Track track_at(const float* fields, int stride) {
  return {fields[0],          fields[stride],     fields[2 * stride],
          fields[3 * stride], fields[4 * stride], fields[5 * stride]};
}

ROVI_RULE rules::Track after(const Line& l, int n) { return track_at(l.after + n, l.stride); }

/// Goes from the track `met[k]` over those after it, for as long as the ground is not level.
ROVI_RULE int cross_bank(const Line& l, int k, int end, int direction) {
  float reached = after(l, l.met[k]).height;
  for (k += direction; k != end && l.unevenness[l.met[k]] >= 1; k += direction) {
    const int last = l.met[k - direction], n = l.met[k];
    const float angle = l.cell_angle * static_cast<float>((n - last) * direction);
    reached = rules::reach_across(after(l, last), reached, after(l, n), angle, l.max_slope);
    const float rest = after(l, n).height - reached, excess = l.excess[n];
    l.excess[n] = rules::abs(rest) > rules::abs(excess) ? rest : excess;
  }
  return k;
}

ROVI_RULE void bridge(const Line& l, int left, int right) {
  float* missed = l.after + (kTrackFields - 1) * l.stride;
  for (float* field = l.after; field < missed; field += l.stride) {
    const float step = (field[right] - field[left]) / static_cast<float>(right - left);
    for (int n = left + 1; n < right; ++n) field[n] = field[n - 1] + step;
  }
  for (int n = left + 1; n < right; ++n) missed[n] = rules::kBridged;
}

/// What runs track after track, over those that have met the ground.
void join_tracks(const Line& job) {
  const Line l = job;
  int count = 0;
  for (int n = 0; n < l.width; ++n) l.met[count] = n, count += after(l, n).missed == 0;
  for (int k = 0; k < count; ++k) {
    if (l.unevenness[l.met[k]] < 2) continue;
    int first = k;
    while (first > 0 && l.unevenness[l.met[first]] >= 1) --first;
    k = cross_bank(l, first, count, 1);
    cross_bank(l, min(k, count - 1), -1, -1);
  }
  for (int k = 1; k < count; ++k) {
    const int left = l.met[k - 1], right = l.met[k];
    if (right > left + 1 &&
        rules::is_bridged(after(l, left), after(l, right), l.tolerance[right])) {
      bridge(l, left, right);
    }
  }
}

void follow(const Line& job) {
  const Line l = job;
  const auto track = [&](int n) __attribute__((always_inline)) {
    return track_at(l.before + n, l.stride);
  };
#pragma GCC ivdep
  for (int n = 0; n < l.width; ++n) {
    const rules::Sample sample{l.height[n],          l.range[n],          l.range[n] >= 0,
                               l.tolerance[n],       l.drop_threshold[n], l.noise[n],
                               l.reflection_error[n]};
    const rules::Step step =
        rules::follow(track(n - 1), track(n), track(n + 1), sample, l.max_slope);
    l.after[n] = step.track.height;
    l.after[l.stride + n] = step.track.slope;
    l.after[2 * l.stride + n] = step.track.range;
    l.after[3 * l.stride + n] = step.track.variance;
    l.after[4 * l.stride + n] = step.track.lift;
    l.after[5 * l.stride + n] = step.track.missed;
    l.ground[n] = step.ground;
    l.excess[n] = step.excess;
  }

  int uneven = 0;  // On level ground, joining would change nothing that matters.
#pragma GCC ivdep
  for (int n = 0; n < l.width; ++n) {
    l.unevenness[n] = rules::unevenness(l.after[n], l.tolerance[n], l.reflection_error[n]);
    uneven |= l.unevenness[n] >= 2;
  }
  if (uneven) join_tracks(l);
}

ROVI_RULE bool pass_if_plain(const Cells& c, int first, int count) {
  int plain = 1;
  for (int i = first; i < first + count; ++i) {
    const float margin = min(c.keep * min(c.tolerance[i], c.drop_threshold[i]), c.highest_floor[i]);
    plain &= rules::is_plain(c.depth[i], c.floor[i], c.limit[i], c.valid[i] * c.per_pixel,
                             c.excess[i], margin);
  }
  if (!plain) return false;
#pragma omp simd
  for (int i = first; i < first + count; ++i) {
    c.obstacle[i] = c.drop[i] = c.gap[i] = 0, c.free[i] = c.bins[i] = c.depth[i] > 0;
  }
  return true;
}

ROVI_RULE void judge_span(const Cells& c, int first, int count) {
  const rules::View view{c.camera_height, c.clearance, c.least_range,
                         c.noise_sigmas,  c.keep,      c.half_cell};
  float depth[kSpan], share[kSpan], limit[kSpan], void_limit[kSpan], floor[kSpan];
  int packed[kSpan];
  for (int n = 0; n < count; ++n) {
    const int i = first + n;
    depth[n] = c.depth[i], share[n] = c.valid[i] * c.per_pixel;
    limit[n] = c.limit[i], void_limit[n] = c.void_limit[i], floor[n] = c.floor[i];
  }
  for (int n = 0; n < count; ++n) {
    const int i = first + n;
    const float excess = c.excess[i], tolerance = c.tolerance[i], tall = c.tall[i];
    const float floor_depth = depth_of_ground(c, i);
    rules::Verdict verdict =  // Not const, which would keep it out of registers.

        rules::judge({depth[n], share[n], excess, floor_depth, floor_depth * c.inverse_floor[i],
                      limit[n], void_limit[n], tolerance, c.highest_floor[i], c.drop_threshold[i],
                      c.noise[i], c.reflection_error[i], floor[n] > 0},
                     view);
    const int bin = excess < tolerance ? 1 : excess < tall ? 2 : 3;
    packed[n] = verdict.obstacle | verdict.drop << 8 | verdict.gap << 16 |
                (verdict.free ? 1 << 18 : 0) | (min(depth[n], floor[n]) > 0 ? bin : 0) << 19;
  }
#pragma omp simd
  for (int n = 0; n < count; ++n) {
    const int i = first + n;
    const auto low = static_cast<uint16_t>(packed[n]);
    const auto flags = static_cast<uint8_t>(packed[n] >> 16);
    c.obstacle[i] = static_cast<uint8_t>(low), c.drop[i] = static_cast<uint8_t>(low >> 8);
    c.gap[i] = flags & 3, c.free[i] = flags >> 2 & 1, c.bins[i] = flags >> 3;
  }
}

template <bool AlongTrack>
void unmix(const Cells& c, int step) {
  const uint16_t* at = c.measured;
#pragma omp simd
  for (int i = 2 * step; i < c.count - 2 * step; ++i) {
    const uint16_t mixed = rules::is_mixed(AlongTrack, at[i - 2 * step], at[i - step], at[i],
                                           at[i + step], at[i + 2 * step]);
    const uint16_t kept = min<uint16_t>(mixed, c.obstacle[i]) - 1;
    c.depth[i] &= kept, c.bins[i] &= kept, c.obstacle[i] &= kept;
  }
}

void judge(const Cells& job) {
  const Cells c = job;
  for_each_span(
      c.count, [&](int first, int count) __attribute__((always_inline)) {
        if (!pass_if_plain(c, first, count)) judge_span(c, first, count);
      });
  unmix<false>(c, c.next_in_line);
  unmix<true>(c, c.next_in_track);
}

/// An obstacle is where it was measured, and all else where its ray passes through the ground.
/// Plain floor is in no outline, and may be passed over.
void locate(const Cells& job) {
  const Cells c = job;
  for_each_span(
      c.count, [&](int first, int count) __attribute__((always_inline)) {
        uint8_t shown = 0;
        for (int i = first; i < first + count; ++i) shown |= c.obstacle[i] | c.drop[i] | c.gap[i];
        if (!shown) return;
        uint16_t measured[kSpan];
        for (int n = 0; n < count; ++n) {
          const uint16_t depth = c.depth[first + n];
          measured[n] = c.obstacle[first + n] ? depth : 0;
        }
#pragma omp simd
        for (int n = 0; n < count; ++n) {
          const int i = first + n;
          const float depth = measured[n], of_ground = depth_of_ground(c, i);
          const float length = depth > 0 ? depth : of_ground;
          const float ahead = max(length * along(c.ahead, c.x[i], c.y[i]) + c.setback, 1.0f);
          const float left = length * along(c.left, c.x[i], c.y[i]);
          const float range = __builtin_sqrtf(ahead * ahead + left * left);
          c.range[i] = to_length(range);
          c.bearing[i] = to_length((1 + left / range) * c.bearings_per_sine + 0.5f);
        }
      });
}

}  // namespace

namespace ROVI_KERNELS {
extern const CellLoops cells = {measure, follow, judge, locate};
}

}  // namespace rovi_floor::kernels
