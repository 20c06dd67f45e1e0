#include "rovi_floor/detection/segmenter.hpp"

#include <cstring>
#include <utility>

#include "kernels/kernels.hpp"
#include "rovi_floor/grid/morphology.hpp"
#include "wide.hpp"

namespace rovi_floor {

using kernels::kTrace, kernels::kFaint, kernels::kHit, kernels::kSure, kernels::kStrong;

namespace {

ROVI_WIDE int count_set(const Bytes& mask) {
  int count = 0;
  for (const uint8_t cell : mask) count += cell & 1;
  return count;
}

ROVI_WIDE void copy_candidates(const uint8_t* __restrict candidate,
                               const uint8_t* __restrict active,
                               const uint16_t* __restrict measured, int cells,
                               uint16_t* __restrict depth, uint8_t* __restrict added) {
  for (int i = 0; i < cells; ++i) {
    const uint16_t own = measured[i],
                   most = static_cast<int8_t>(candidate[i]) & Components::kDeepest;
    depth[i] = own < most ? own : most;
  }
  for (int i = 0; i < cells; ++i) added[i] = candidate[i] & ~active[i] & 1;
}

}  // namespace

Segmenter::Segmenter(Shape shape)
    : shape_(shape),
      active_(shape.cells()),
      candidates_(shape.cells()),
      mask_(shape.cells()),
      scratch_(shape.cells()),
      added_(shape.cells() + 8),
      depth_(shape.cells()),
      labels_(shape.cells()),
      history_(shape.cells()),
      components_(shape),
      tracker_(shape) {
  regions_.reserve(shape.cells());
  newcomers_.reserve(shape.cells());
}

/// A cell turns on at its threshold, and once it is reported, off only well under it.
ROVI_WIDE uint8_t Segmenter::threshold(const Bytes& evidence) {
  const uint8_t *grade = evidence.data(), *shown = mask_.data();
  uint8_t* active = active_.data();
  const size_t cells = shape_.cells();
  uint8_t best = kernels::kNone;
  for (size_t i = 0; i < cells; ++i) {
    const uint8_t needed = shown[i] ? kFaint : kHit;
    active[i] = grade[i] >= needed ? 255 : 0;
    best = std::max(best, grade[i]);
  }
  return best;
}

/// A cell that an edge halves flips between the obstacle and what lies behind it, by far more than
/// any threshold's hysteresis. So one that has lately come on twice stays on beside an active cell.
ROVI_WIDE void Segmenter::hold_restless_cells() {
  dilate(candidates_, shape_, 1, scratch_);
  const uint8_t* active = active_.data();
  uint8_t* beside = candidates_.data();
  uint16_t* history = history_.data();
  const size_t cells = shape_.cells();
#pragma omp simd
  for (size_t i = 0; i < cells; ++i) {
    const auto frames = static_cast<uint16_t>(history[i] << 1 | (active[i] & 1));
    const auto onsets = static_cast<uint16_t>(frames & ~(frames >> 1));
    const uint8_t restless = static_cast<uint16_t>(onsets & (onsets - 1)) ? 255 : 0;
    history[i] = frames;
    beside[i] &= active[i] | restless;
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

Segmenter::Support Segmenter::support_of(const Bytes& evidence, const Component& component,
                                         const Rules& rules) const {
  Support support{0, 0, rules.least_sure, -1};
  // Where noise sets the threshold, a few cells that barely pass are a ripple in the floor.
  constexpr int kWidestRipple = 3;
  if (rules.pooled && (*rules.pooled)[components_.first_cell(component)])
    support.needed = kWidestRipple;
  if (rules.most_sure > rules.least_sure) {
    components_.for_each_run(component, [&](int begin, int end) {
      support.needed = std::clamp((end - begin) / 2, support.needed, rules.most_sure);
    });
  }
  components_.for_each_run(component, [&](int begin, int end) {
    for (int i = begin;
         i < end && (rules.pooled ? support.best < kStrong : support.sure < support.needed); ++i) {
      if (support.cell < 0 && evidence[i] >= kFaint) support.cell = i;
      support.best = std::max(support.best, evidence[i]);
      if (evidence[i] < kSure) continue;
      support.sure += evidence[i] == kStrong ? support.needed
                      : rules.sure_weights   ? (*rules.sure_weights)[i]
                                             : 1;
    }
  });
  return support;
}

/// A far or a low object may pass in one cell and only nearly in those around it.
/// A speck has no such fringe.
bool Segmenter::complete_small_components(const Bytes& evidence, const Rules& rules) {
  constexpr int kLargestToComplete = 3;
  bool grown = false;
  for (const Component& component : components_.all()) {
    if (component.area >= rules.min_area || component.area > kLargestToComplete) continue;
    const int first = components_.first_cell(component);
    const uint8_t best = support_of(evidence, component, rules).best;
    if (!(*rules.pooled)[first] || best < kSure) continue;
    const uint8_t fringe = component.area > 1 || best == kStrong ? kTrace : kFaint;
    components_.for_each_run_around(component, 1, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) {
        if (candidates_[i] || evidence[i] < fringe) continue;
        candidates_[i] = 255;
        depth_[i] = depth_[first];
        grown = true;
      }
    });
  }
  return grown;
}

void Segmenter::find_components(const Bytes& evidence, const Rules& rules) {
  const bool steadied = rules.parameters.hysteresis > 0;
  const Millimetres* depth = rules.depth ? &depth_ : nullptr;
  candidates_ = active_;
  if (steadied) hold_restless_cells();
  dilate(candidates_, shape_, rules.closings, scratch_);
  erode(candidates_, shape_, rules.closings + rules.openings, scratch_);
  dilate(candidates_, shape_, rules.openings, scratch_);
  if (depth) assign_depths(rules);
  components_.find(candidates_, depth);
  if (steadied && rules.pooled && complete_small_components(evidence, rules)) {
    components_.find(candidates_, depth);
  }
}

void Segmenter::clear() {
  if (regions_.empty()) return;
  regions_.clear();
  std::fill(mask_.begin(), mask_.end(), 0);
  std::fill(labels_.begin(), labels_.end(), 0);
}

void Segmenter::report(Tracker::Track* known, const Newcomer& seen, const Parameters& p,
                       uint32_t& next_id) {
  const Component& component = *seen.component;
  Tracker::Track& track = tracker_.follow(known, components_, component, seen.place);
  track.faint_frames = seen.under ? track.faint_frames + 1 : 0;
  // The first frame has none before it to confirm anything with, and must not read as clear.
  track.reported |= track.streak >= std::max(p.confirm_frames, seen.faint ? 2 : 1) ||
                    component.area >= p.large_area_cells || tracker_.in_first_frame();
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
  const bool steadied = p.hysteresis > 0;
  if (!steadied) clear();
  tracker_.next_frame();
  // Most frames hold no drop and no void: nothing is shown, and too few cells could start anything.
  const bool could_enter = threshold(evidence) >= kSure &&
                           (rules.openings == 0 || rules.closings > 0 || count_set(active_) >= 4);
  if (!could_enter && regions_.empty()) {
    if (!std::exchange(idle_, true)) std::fill(history_.begin(), history_.end(), 0);
    return;
  }
  idle_ = false;
  find_components(evidence, rules);

  const double keep = 1 - p.hysteresis;
  clear();
  newcomers_.clear();
  for (const Component& component : components_.all()) {
    if (component.area < keep * rules.min_area) break;
    const auto [best, sure, needed, cell] = support_of(evidence, component, rules);
    if (best < kFaint) continue;
    Tracker::Track* known = tracker_.match(components_, component);
    // Far off, a small thing may fill two cells and leave no fringe.
    const bool wide = steadied && rules.pooled && (*rules.pooled)[cell];
    const bool stands_out = wide && best == kStrong && component.area == 2 && rules.min_area == 3;
    const bool enters = (component.area >= rules.min_area || stands_out) && sure >= needed;
    // Noise keeps an obstacle under its threshold for a few frames. What stays there is floor.
    constexpr int kMostFaintFrames = 4;
    const bool fades =
        known && known->faint_frames < kMostFaintFrames && component.area >= keep * known->area;
    const bool stays = steadied && known && tracker_.is_shown(*known) &&
                       (rules.least_sure == 1 || sure >= static_cast<int>(keep * needed)) &&
                       (best >= kHit || fades);
    if (!enters && !stays) continue;
    const Newcomer seen{
        &component, {range[cell], bearing[cell]}, wide && best < kStrong, best < kHit};
    known ? report(known, seen, p, next_id) : newcomers_.push_back(seen);
  }
  // Only now is it known which tracks are left over.
  for (const Newcomer& seen : newcomers_) {
    report(tracker_.match_after_turn(seen.place, seen.component->area, rules.widest_turn), seen, p,
           next_id);
  }
}

}  // namespace rovi_floor
