#include "rovi_floor/segmenter.hpp"

#include <cstring>

#include "kernels/kernels.hpp"
#include "rovi_floor/morphology.hpp"
#include "wide.hpp"

namespace rovi_floor {

using kernels::kTrace, kernels::kFaint, kernels::kHit, kernels::kSure;

Segmenter::Segmenter(Shape shape)
    : shape_(shape),
      active_(shape.cells()),
      candidates_(shape.cells()),
      mask_(shape.cells()),
      scratch_(shape.cells()),
      history_(shape.cells()),
      components_(shape),
      tracker_(shape) {
  regions_.reserve(components_.all().capacity());
}

/// A cell turns on at its threshold, and once it is reported, off only well under it.
ROVI_WIDE bool Segmenter::threshold(const Bytes& evidence) {
  const uint8_t *grade = evidence.data(), *shown = mask_.data();
  uint8_t* active = active_.data();
  const size_t cells = shape_.cells();
  uint8_t any = 0;
  for (size_t i = 0; i < cells; ++i) {
    const uint8_t needed = shown[i] ? kFaint : kHit;
    any |= active[i] = grade[i] >= needed ? 255 : 0;
  }
  return any;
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

uint8_t Segmenter::best_evidence(const Bytes& evidence, const Component& component) const {
  uint8_t best = 0;
  components_.for_each_run(component, [&](int begin, int end) {
    for (int i = begin; i < end && best < kSure; ++i) best = std::max(best, evidence[i]);
  });
  return best;
}

/// A far or a low object may pass in one cell and only nearly in those around it.
/// A speck has no such fringe.
bool Segmenter::complete_small_components(const Bytes& evidence, const Sieve& sieve) {
  constexpr int kLargestToComplete = 3;
  bool grown = false;
  for (const Component& component : components_.all()) {
    if (component.area >= sieve.min_area || component.area > kLargestToComplete) continue;
    if (!(*sieve.pooled)[components_.first_cell(component)]) continue;
    if (best_evidence(evidence, component) < kSure) continue;
    const uint8_t fringe = component.area > 1 ? kTrace : kFaint;
    components_.for_each_run_around(component, 1, [&](int begin, int end) {
      for (int i = begin; i < end; ++i) {
        if (candidates_[i] || evidence[i] < fringe) continue;
        candidates_[i] = 255;
        grown = true;
      }
    });
  }
  return grown;
}

void Segmenter::update(const Bytes& evidence, const Parameters& p, const Sieve& sieve,
                       uint32_t& next_id) {
  const bool steadied = p.hysteresis > 0;
  if (!steadied) std::fill(mask_.begin(), mask_.end(), 0);
  tracker_.next_frame();
  idle_frames_ = threshold(evidence) ? 0 : std::min(idle_frames_ + 1, kHistoryFrames + 1);
  if (idle_frames_ > kHistoryFrames) return;  // Everything below is blank, and would stay so.
  candidates_ = active_;
  if (steadied) hold_restless_cells();
  dilate(candidates_, shape_, p.close_iters, scratch_);
  erode(candidates_, shape_, p.close_iters + p.open_iters, scratch_);
  dilate(candidates_, shape_, p.open_iters, scratch_);
  components_.find(candidates_);
  if (steadied && sieve.pooled && complete_small_components(evidence, sieve))
    components_.find(candidates_);

  const double keep = 1 - p.hysteresis;
  regions_.clear();
  std::fill(mask_.begin(), mask_.end(), 0);
  for (const Component& component : components_.all()) {
    if (component.area < keep * sieve.min_area) break;
    Tracker::Track* known = tracker_.match(components_, component);
    const uint8_t best = best_evidence(evidence, component);
    const bool enters = component.area >= sieve.min_area && best == kSure;
    const bool stays = steadied && known && tracker_.is_shown(*known) &&
                       (best >= kHit || (best == kFaint && component.area >= keep * known->area));
    if (!enters && !stays) continue;

    Tracker::Track& track = tracker_.follow(known, components_, component);
    // The first frame has none before it to confirm anything with, and must not read as clear.
    track.reported |= track.streak >= p.confirm_frames || component.area >= p.large_area_cells ||
                      tracker_.in_first_frame();
    if (!track.reported) continue;
    if (track.id == 0) track.id = next_id++;
    regions_.push_back({track.id, component});
    components_.for_each_run(
        component, [&](int begin, int end) { std::memset(&mask_[begin], 255, end - begin); });
  }
}

}  // namespace rovi_floor
