#include "rovi_floor/detection/holes.hpp"

#include <algorithm>

#include "rovi_floor/grid/components.hpp"
#include "rovi_floor/grid/morphology.hpp"
#include "rovi_floor/outlines/scene.hpp"
#include "wide.hpp"

namespace rovi_floor {
namespace {

/// A far wall may be measured this many times as far as the floor behind it.
constexpr float kFarWallSlack = 1.1f;
/// Floor within this many least ranges is where the camera's sight begins.
constexpr float kFirstVisibleFloorRatio = 1.2f;
/// No common depth camera has its lenses, or its lens and its projector, farther apart.
constexpr float kWidestBaseline_mm = 100;
/// The share of the image's width that is put down to the shadow of something beside it.
constexpr float kWidestSideShadow = 0.15f;

ROVI_WIDE uint8_t greatest(const Bytes& values) {
  uint8_t result = 0;
  for (const uint8_t value : values) result = std::max(result, value);
  return result;
}

ROVI_WIDE void mark_unexplained(const uint8_t* __restrict gaps, const uint8_t* __restrict cells,
                                size_t count, uint8_t* __restrict marks) {
  for (size_t i = 0; i < count; ++i)
    marks[i] = (gaps[i] != kNoGap) & (gaps[i] != kExplained) & (cells[i] == kUnknown);
}

}  // namespace

HoleClassifier::HoleClassifier(Shape shape)
    : shape_(shape),
      voids_(shape.cells()),
      too_near_(shape.cells()),
      wide_(shape.cells() + 8),
      scratch_(shape.cells()),
      track_is_wide_(std::max(shape.w, shape.h)),
      line_is_wide_(track_is_wide_.size()),
      resumes_at_(track_is_wide_.size()) {}

void HoleClassifier::discount_reflections(const View& view, Bytes& drop_evidence) {
  if (greatest(drop_evidence) <= kHit) return;
  std::fill(resumes_at_.begin(), resumes_at_.end(), UINT16_MAX);
  for (int line = view.lines.count; line-- > 0;) {
    for (int n = 0; n < view.lines.width; ++n) {
      const int cell = view.lines.cell(line, n);
      if (view.cells[cell] == kFree) {
        resumes_at_[n] = view.depth[cell];
      } else if (drop_evidence[cell] > kHit && view.depth[cell] > kFarWallSlack * resumes_at_[n]) {
        drop_evidence[cell] = kHit;
      }
    }
  }
}

void HoleClassifier::classify_gaps(const View& view, const Bytes& gaps) {
  std::fill(voids_.begin(), voids_.end(), kNoEvidence);
  std::fill(too_near_.begin(), too_near_.end(), kNoEvidence);
  // Dropouts and the shadows of edges are under three cells wide, and most frames have no other
  // gap.
  mark_unexplained(gaps.data(), view.cells.data(), gaps.size(), wide_.data());
  erode(wide_, shape_, 1, scratch_);
  if (!greatest(wide_)) return;
  dilate(wide_, shape_, 1, scratch_);

  std::fill(track_is_wide_.begin(), track_is_wide_.end(), 0);
  std::fill(line_is_wide_.begin(), line_is_wide_.end(), 0);
  const Lines& lines = view.lines;
  for (int line = 0; line < lines.count; ++line) {
    uint8_t any = 0;
    const uint8_t* wide = &wide_[lines.cell(line, 0)];
    for (int n = 0; n < lines.width; ++n) {
      track_is_wide_[n] |= wide[n * lines.sideways], any |= wide[n * lines.sideways];
    }
    line_is_wide_[line] = any;
  }
  for (int n = 0; n < lines.width; ++n) {
    if (track_is_wide_[n]) classify_track(view, gaps, n);
  }
  for (int line = 0; line < lines.count; ++line) {
    if (!line_is_wide_[line]) continue;
    for (const int direction : {1, -1}) ignore_stereo_margin(view, line, direction);
    for (const int direction : {1, -1}) ignore_stereo_shadows(view, line, direction);
  }
}

void HoleClassifier::leave_out(const Bytes& things) {
  std::transform(voids_.begin(), voids_.end(), things.begin(), voids_.begin(),
                 [](uint8_t evidence, uint8_t thing) { return thing ? kNoEvidence : evidence; });
}

void HoleClassifier::classify_track(const View& view, const Bytes& gaps, int n) {
  enum { kNothing, kGround, kAnObstacle } before = kNothing;
  for (int line = 0; line < view.lines.count; ++line) {
    const int cell = view.lines.cell(line, n);
    const uint8_t kind = view.cells[cell];
    // Ground that rises is within the least range for longer than the plane would be.
    if (before == kNothing && kind == kFree &&
        view.depth[cell] < kFirstVisibleFloorRatio * view.reference.least_range_mm) {
      for (int nearer = 0; nearer < line; ++nearer) too_near_[view.lines.cell(nearer, n)] = 0;
    }
    if (kind == kObstacle) {
      before = kAnObstacle;  // A gap over it is more of it, or hidden floor.
    } else if (kind != kUnknown || gaps[cell] == kUnreliable) {
      before = kGround;
    }
    if (wide_[cell] && before != kAnObstacle) (before == kGround ? voids_ : too_near_)[cell] = kHit;
  }
}

// At the image's side, one eye loses as much of a surface as its disparity: more of a nearer one.
void HoleClassifier::ignore_stereo_margin(const View& view, int line, int direction) {
  const auto cell_at = [&](int count) {
    return view.lines.cell(line, direction > 0 ? count : view.lines.width - 1 - count);
  };
  int blank = 0;
  while (blank < view.lines.width - 1 && !view.depth[cell_at(blank)]) ++blank;
  const float beside_mm = view.depth[cell_at(blank)];
  const float disparity = kWidestBaseline_mm * static_cast<float>(view.reference.lens.fx);
  if (!beside_mm || (blank - 1) * beside_mm > disparity) return;
  while (blank-- > 0) too_near_[cell_at(blank)] = kNoEvidence;
}

// Beside a near thing lies floor that only one of the camera's two eyes can see. A thin thing's
// shadow falls clear of it, with measured floor between.
void HoleClassifier::ignore_stereo_shadows(const View& view, int line, int direction) {
  const Reference& r = view.reference;
  const float disparity = kWidestBaseline_mm * static_cast<float>(r.lens.fx);
  // The thing may be just outside the image.
  float inverse_depth = 1 / r.least_range_mm;
  float distance = std::max(disparity * inverse_depth - kWidestSideShadow * view.lines.width, 0.0f);
  for (int count = 0; count < view.lines.width; ++count, ++distance) {
    const int cell = view.lines.cell(line, direction > 0 ? count : view.lines.width - 1 - count);
    if (view.cells[cell] == kObstacle && view.depth[cell]) {
      inverse_depth = 1.0f / view.depth[cell], distance = 0;
    } else if (too_near_[cell]) {
      inverse_depth = 1 / r.least_range_mm, distance = 0;
    } else if (distance <= disparity * (inverse_depth - r.inverse_floor[cell])) {
      voids_[cell] = kNoEvidence;
    }
  }
}

}  // namespace rovi_floor
