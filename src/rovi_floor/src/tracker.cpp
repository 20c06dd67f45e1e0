#include "rovi_floor/tracker.hpp"

namespace rovi_floor {

Tracker::Tracker(Shape shape) : owner_(shape.cells()), since_(shape.cells()) {
  const size_t most_components = static_cast<size_t>((shape.w + 1) / 2) * ((shape.h + 1) / 2);
  tracks_.reserve(most_components * (kMemory + 1));
  voted_.reserve(tracks_.capacity());
}

Tracker::Track* Tracker::match(const Components& components, const Component& component) {
  if (tracks_.empty()) return nullptr;
  const auto vote = [&](int begin, int end) {
    // A few cells of a long run speak for all of it.
    const int step = 1 + (end - begin) / 8;
    for (int i = begin; i < end; i += step) {
      if (static_cast<uint32_t>(frame_) - since_[i] > kMemory) continue;
      Track& track = tracks_[owner_[i]];
      if (track.seen == frame_) continue;
      if (track.votes == 0) voted_.push_back(owner_[i]);
      track.votes += track.reported ? 4 * step : step;
    }
  };
  voted_.clear();
  components.for_each_run(component, vote);
  if (voted_.empty()) components.for_each_run_around(component, kReach, vote);

  Track* best = nullptr;
  for (const uint32_t slot : voted_) {
    if (!best || tracks_[slot].votes > best->votes) best = &tracks_[slot];
  }
  for (const uint32_t slot : voted_) tracks_[slot].votes = 0;
  return best;
}

Tracker::Track& Tracker::unused_track() {
  // The cursor passes each slot once a frame, which keeps a frame of specks linear.
  for (; cursor_ < tracks_.size(); ++cursor_) {
    if (frame_ - tracks_[cursor_].seen > kMemory) return tracks_[cursor_] = Track{};
  }
  return tracks_.emplace_back();
}

Tracker::Track& Tracker::follow(Track* known, const Components& components,
                                const Component& component) {
  Track& track = known ? *known : unused_track();
  track.streak = track.seen == frame_ - 1 ? std::min(track.streak + 1, 1000) : 1;
  track.seen = frame_;
  track.area = component.area;
  const auto slot = static_cast<uint32_t>(&track - tracks_.data());
  components.for_each_run(component, [&](int begin, int end) {
    std::fill(owner_.data() + begin, owner_.data() + end, slot);
    std::fill(since_.data() + begin, since_.data() + end, static_cast<uint32_t>(frame_));
  });
  return track;
}

}  // namespace rovi_floor
