#include "rovi_floor/detection/tracker.hpp"

namespace rovi_floor {

Tracker::Tracker(Shape shape) : owner_(shape.cells()), since_(shape.cells()) {
  previous_.reserve(kMostListed);
  current_.reserve(kMostListed);
  tracks_.reserve(shape.cells() * (kMemory + 1));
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

Tracker::Track* Tracker::match_after_turn(Place place, int area, int widest_turn) {
  constexpr int kFarthestDrive_mm = 250;  // 1.5 m/s at 6 Hz.
  Track* best = nullptr;
  for (const uint32_t slot : previous_) {
    Track& track = tracks_[slot];
    const int turn = std::abs(track.place.bearing - place.bearing);
    if (track.seen == frame_ || turn > widest_turn || track.area > 3 * area ||
        area > 3 * track.area ||
        std::abs(track.place.range_mm - place.range_mm) > kFarthestDrive_mm) {
      continue;
    }
    best = &track, widest_turn = turn;
  }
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
                                const Component& component, Place place) {
  Track& track = known ? *known : unused_track();
  track.streak = track.seen == frame_ - 1 ? std::min(track.streak + 1, 1000) : 1;
  track.seen = frame_;
  track.area = component.area;
  const auto slot = static_cast<uint32_t>(&track - tracks_.data());
  track.place = place;
  if (current_.size() < kMostListed) current_.push_back(slot);
  components.for_each_run(component, [&](int begin, int end) {
    std::fill(owner_.data() + begin, owner_.data() + end, slot);
    std::fill(since_.data() + begin, since_.data() + end, static_cast<uint32_t>(frame_));
  });
  return track;
}

}  // namespace rovi_floor
