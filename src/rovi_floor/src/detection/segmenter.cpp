#include "rovi_floor/detection/segmenter.hpp"

#include <cstring>
#include <utility>

#include "rovi_floor/grid/morphology.hpp"
#include "wide.hpp"

namespace rovi_floor {

namespace {

/// The share of a track's evidence that lasts into the next frame. It is reported from 1, and holds
/// at most kMostEvidence, so that one which stays under its threshold fades within a few frames.
constexpr float kLasting = 0.7f, kMostEvidence = 2;
/// Mismatches gather where the camera fails to match, as round a lamp's reflection. A small thing
/// there is proven in its third frame.
constexpr float kProofBesideGap = 0.5f;
constexpr int kCellsBesideGap = 2, kCellsOfAGap = 3, kBlanksPerCell = 2;
/// A cell that has changed twice running is over this, and one that changed once is under it.
constexpr uint8_t kFlipping = 90;

ROVI_WIDE void copy_candidates(const uint8_t* __restrict candidate,
                               const uint8_t* __restrict active,
                               const uint16_t* __restrict measured, int cells,
                               uint16_t* __restrict depth, uint8_t* __restrict added) {
  for (int i = 0; i < cells; ++i) {
    const uint16_t in_cell = measured[i],
                   most = static_cast<int8_t>(candidate[i]) & Components::kDeepest;
    depth[i] = in_cell < most ? in_cell : most;
  }
  for (int i = 0; i < cells; ++i) added[i] = candidate[i] & ~active[i] & 1;
}

}  // namespace

Segmenter::Segmenter(Shape shape)
    : shape_(shape),
      active_(shape.cells()),
      candidates_(shape.cells()),
      flips_(shape.cells()),
      was_active_(shape.cells()),
      mask_(shape.cells()),
      scratch_(shape.cells()),
      added_(shape.cells() + 8),
      depth_(shape.cells()),
      labels_(shape.cells()),
      components_(shape),
      tracker_(shape) {
  regions_.reserve(shape.cells());
  unmatched_.reserve(shape.cells());
}

/// A cell turns on at its threshold, and once it is reported, off only well under it.
ROVI_WIDE uint8_t Segmenter::threshold(const Bytes& evidence) {
  const uint8_t *grade = evidence.data(), *shown = mask_.data();
  uint8_t* active = active_.data();
  const size_t cells = shape_.cells();
  uint8_t best = kNoEvidence;
  for (size_t i = 0; i < cells; ++i) {
    const uint8_t needed = shown[i] ? kFaint : kHit;
    active[i] = grade[i] >= needed ? 255 : 0;
    best = std::max(best, grade[i]);
  }
  return best;
}

/// A cell that an edge halves flips between the obstacle and what lies behind it, by far more than
/// any hysteresis. So one that flips counts as active beside one that is.
ROVI_WIDE void Segmenter::keep_flipping_cells() {
  dilate(candidates_, shape_, 1, scratch_);
  const uint8_t* active = active_.data();
  uint8_t *beside = candidates_.data(), *flips = flips_.data(), *was_active = was_active_.data();
  const size_t cells = shape_.cells();
#pragma omp simd
  for (size_t i = 0; i < cells; ++i) {
    const uint8_t kept = flips[i] >= kFlipping ? 255 : 0;
    beside[i] &= active[i] | kept;
    flips[i] = static_cast<uint8_t>(flips[i] - flips[i] / 4 + (active[i] ^ was_active[i]) / 4);
    was_active[i] = active[i];
  }
}

/// A cell that the morphology added belongs to the nearest thing around it.
void Segmenter::assign_depths(const Rules& rules) {
  const uint8_t* active = active_.data();
  const uint16_t* measured = rules.depth->data();
  uint16_t* depth = depth_.data();
  uint8_t* added = added_.data();
  const int width = shape_.w, height = shape_.h, cells = width * height,
            reach = std::max(rules.closings, 1);
  copy_candidates(candidates_.data(), active, measured, cells, depth, added);
  for_each_set(added, cells, [&](int cell) {
    const int column = cell % width, row = cell / width;
    const int left = std::max(column - reach, 0), right = std::min(column + reach, width - 1);
    uint16_t nearest = Components::kDeepest;
    for (int r = std::max(row - reach, 0); r <= std::min(row + reach, height - 1); ++r) {
      for (int i = r * width + left; i <= r * width + right; ++i) {
        nearest = std::min<uint16_t>(nearest, measured[i] | ~static_cast<int8_t>(active[i]));
      }
    }
    depth[cell] = nearest;
  });
}

void Segmenter::find_components(const Rules& rules) {
  candidates_ = active_;
  if (rules.parameters.hysteresis > 0) keep_flipping_cells();
  dilate(candidates_, shape_, rules.closings, scratch_);
  erode(candidates_, shape_, rules.closings + rules.openings, scratch_);
  dilate(candidates_, shape_, rules.openings, scratch_);
  if (rules.depth) assign_depths(rules);
  components_.find(candidates_, rules.depth ? &depth_ : nullptr);
}

std::optional<Segmenter::Detection> Segmenter::weigh(const Component& component,
                                                     const Bytes& evidence, const Rules& rules,
                                                     const Millimetres& range,
                                                     const std::vector<uint16_t>& bearing) const {
  int first = -1, hits = 0, weight = 0;
  const int large = rules.area_is_proof ? rules.parameters.large_area_cells : INT32_MAX;
  const auto proven = [&] { return hits > 0 && (weight >= rules.weight || hits >= large); };
  components_.for_each_run(component, [&](int begin, int end) {
    for (int i = begin; i < end && !proven(); ++i) {
      if (first < 0 && evidence[i] >= kFaint) first = i;
      if (evidence[i] >= kHit) ++hits, weight += evidence[i] - kHit;
    }
  });
  if (first < 0) return std::nullopt;
  const float side_mm = rules.depth ? rules.cell_angle * (*rules.depth)[first] : kSpeck_mm;
  if (side_mm * side_mm * static_cast<float>(component.area) < kSpeck_mm * kSpeck_mm) return {};
  float proof =
      proven() ? 1
               : static_cast<float>(weight) / static_cast<float>(rules.weight ? rules.weight : 1);
  if (component.area < rules.doubted_area && is_beside_gap(component, rules)) {
    proof = std::min(proof, kProofBesideGap);
  }
  // A far or a low thing may pass in one cell, and only nearly in those around it.
  const bool has_area =
      component.area >= rules.min_area ||
      component.area + count_around(component, 1, [&](int i) { return evidence[i] == kFaint; }) >=
          rules.min_area;
  return Detection{&component, {range[first], bearing[first]}, proof, hits > 0 && has_area};
}

/// Floor is missing or ragged round it, or nearly nothing there has depth.
bool Segmenter::is_beside_gap(const Component& component, const Rules& rules) const {
  const auto sum = [&](auto term) { return count_around(component, kCellsBesideGap, term); };
  return sum([&](int i) { return (*rules.gaps)[i] != kNoGap; }) >= kCellsOfAGap ||
         (rules.depth && sum([&](int i) { return (*rules.depth)[i] ? -kBlanksPerCell : 1; }) > 0);
}

/// The sum of `term` over the cells within `margin` of the box round a component.
template <class Term>
int Segmenter::count_around(const Component& component, int margin, Term term) const {
  const int w = shape_.w;
  int left = w, right = 0, top = shape_.h, bottom = 0, count = 0;
  components_.for_each_run(component, [&](int begin, int end) {
    const int row = begin / w;
    left = std::min(left, begin - row * w), right = std::max(right, end - row * w);
    top = std::min(top, row), bottom = std::max(bottom, row + 1);
  });
  for (int row = std::max(top - margin, 0); row < std::min(bottom + margin, shape_.h); ++row) {
    for (int column = std::max(left - margin, 0); column < std::min(right + margin, w); ++column) {
      count += term(row * w + column);
    }
  }
  return count;
}

void Segmenter::clear() {
  if (regions_.empty()) return;
  regions_.clear();
  std::fill(mask_.begin(), mask_.end(), 0);
  std::fill(labels_.begin(), labels_.end(), 0);
}

void Segmenter::report(Tracker::Track* known, const Detection& seen, const Parameters& p,
                       uint32_t& next_id) {
  const Component& component = *seen.component;
  const bool was_shown = known && tracker_.is_shown(*known);
  if (!seen.is_hit && !(was_shown && p.hysteresis > 0)) return;
  Tracker::Track& track = tracker_.follow(known, components_, component, seen.place);
  track.evidence = std::min(kLasting * track.evidence + seen.proof, kMostEvidence);
  // The first frame has none before it to confirm anything with, and must not read as clear.
  const bool confirmed = track.id != 0 || track.streak >= p.confirm_frames ||
                         component.area >= p.large_area_cells || tracker_.in_first_frame();
  track.reported = confirmed && track.evidence >= (was_shown ? 1 - p.hysteresis : 1);
  if (!track.reported) return;
  if (track.id == 0) track.id = next_id++;
  const auto label = static_cast<uint16_t>(regions_.size() % UINT16_MAX + 1);
  regions_.push_back({track.id, component});
  components_.for_each_run(component, [&](int begin, int end) {
    std::memset(&mask_[begin], 255, end - begin);
    std::fill_n(&labels_[begin], end - begin, label);
  });
}

void Segmenter::update(const Bytes& evidence, const Rules& rules, const Millimetres& range,
                       const std::vector<uint16_t>& bearing, uint32_t& next_id) {
  const Parameters& p = rules.parameters;
  if (p.hysteresis == 0) clear();
  tracker_.next_frame();
  // Most frames hold no drop and no void: nothing is shown, and no cell could start anything.
  const bool needs_weight = rules.weight > 0 && !rules.area_is_proof;
  if (threshold(evidence) < kHit + needs_weight && regions_.empty()) {
    if (std::exchange(idle_, true)) return;
    for (Bytes* table : {&flips_, &was_active_}) std::fill(table->begin(), table->end(), 0);
    return;
  }
  idle_ = false;
  find_components(rules);

  clear();
  unmatched_.clear();
  for (const Component& component : components_.all()) {
    if (component.area < static_cast<int>((1 - p.hysteresis) * rules.min_area)) break;
    const auto seen = weigh(component, evidence, rules, range, bearing);
    if (!seen) continue;
    Tracker::Track* known = tracker_.match(components_, component);
    known ? report(known, *seen, p, next_id) : unmatched_.push_back(*seen);
  }
  // Only now is it known which tracks are left over.
  for (const Detection& seen : unmatched_) {
    report(tracker_.match_after_turn(seen.place, seen.component->area, rules.widest_turn), seen, p,
           next_id);
  }
}

}  // namespace rovi_floor
