// The usual way into a costmap: every pixel becomes a point, a ray to it clears the voxels on its
// way, and the point marks its own. A column of 16 voxels is a word, as in Nav2's voxel layer.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <vector>

namespace {

constexpr float kVoxelM = 0.05f, kLowestM = 0.04f, kMarkWithinM = 2.5f, kClearWithinM = 3.0f;
constexpr int kLevels = 16;

struct Voxel {
  int x, y, z;
};

/// Bresenham's line in three dimensions, without its last voxel.
void clear_ray(Voxel from, Voxel to, int width, uint16_t* columns, uint8_t* costs) {
  const int dx = std::abs(to.x - from.x), dy = std::abs(to.y - from.y);
  const int dz = std::abs(to.z - from.z), steps = std::max({dx, dy, dz});
  const int sx = to.x > from.x ? 1 : -1, sy = to.y > from.y ? width : -width;
  const int sz = to.z > from.z ? 1 : -1;
  int cell = from.y * width + from.x, z = from.z, ex = steps / 2, ey = ex, ez = ex;
  for (int step = 0; step < steps; ++step) {
    if (!(columns[cell] &= ~(1 << z))) costs[cell] = 0;
    if ((ex += dx) >= steps) ex -= steps, cell += sx;
    if ((ey += dy) >= steps) ey -= steps, cell += sy;
    if ((ez += dz) >= steps) ez -= steps, z += sz;
  }
}

}  // namespace

/// `T` takes the optical frame to the grid's, whose origin is its corner. The camera must be in the
/// grid, farther than kClearWithinM from its sides.
extern "C" void update(const float* cloud, int count, const float* T, int width, uint16_t* columns,
                       uint8_t* costs) {
  const float eye[3] = {T[3], T[7], T[11]};
  const auto voxel = [&](const float* ray, float share) {
    const auto index = [&](int k) { return static_cast<int>((eye[k] + share * ray[k]) / kVoxelM); };
    return Voxel{index(0), index(1), std::clamp(index(2), 0, kLevels - 1)};
  };
  static std::vector<Voxel> hits;
  hits.clear();
  for (const float* p = cloud; p < cloud + 3 * count; p += 3) {
    float ray[3];
    for (int k = 0; k < 3; ++k)
      ray[k] = T[4 * k] * p[0] + T[4 * k + 1] * p[1] + T[4 * k + 2] * p[2];
    const float range = std::sqrt(ray[0] * ray[0] + ray[1] * ray[1] + ray[2] * ray[2]);
    const Voxel end = voxel(ray, std::min(1.0f, kClearWithinM / range));
    clear_ray(voxel(ray, 0), end, width, columns, costs);
    const float height = eye[2] + ray[2];
    if (range <= kMarkWithinM && kLowestM <= height && height < kLevels * kVoxelM) {
      hits.push_back(end);
    }
  }
  for (const Voxel& hit : hits) {
    columns[hit.y * width + hit.x] |= 1 << hit.z;
    costs[hit.y * width + hit.x] = 254;
  }
}
