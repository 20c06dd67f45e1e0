// The usual recipe with PCL: a voxel grid, a RANSAC plane, and Euclidean clusters of the rest.
#include <pcl/filters/voxel_grid.h>
#include <pcl/point_types.h>
#include <pcl/segmentation/extract_clusters.h>
#include <pcl/segmentation/sac_segmentation.h>

/// Sets `clustered` for each of the points whose voxel is in a cluster.
extern "C" void find_clusters(const float* xyz, int count, float thickness, uint8_t* clustered) {
  using Point = pcl::PointXYZ;
  const auto cloud = std::make_shared<pcl::PointCloud<Point>>();
  const auto voxels = std::make_shared<pcl::PointCloud<Point>>();
  cloud->reserve(count);
  for (int i = 0; i < count; ++i) cloud->emplace_back(xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]);
  pcl::VoxelGrid<Point> grid;
  grid.setInputCloud(cloud);
  grid.setLeafSize(0.05f, 0.05f, 0.05f);
  grid.setSaveLeafLayout(true);
  grid.filter(*voxels);

  pcl::SACSegmentation<Point> ransac;
  ransac.setModelType(pcl::SACMODEL_PERPENDICULAR_PLANE);
  ransac.setAxis(Eigen::Vector3f::UnitZ());
  ransac.setEpsAngle(0.1);
  ransac.setDistanceThreshold(thickness);
  ransac.setMaxIterations(100);
  ransac.setInputCloud(voxels);
  pcl::PointIndices floor;
  pcl::ModelCoefficients plane;
  ransac.segment(floor, plane);

  std::vector<uint8_t> flags(voxels->size());
  for (const int voxel : floor.indices) flags[voxel] = 1;
  const auto rest = std::make_shared<pcl::Indices>();
  for (size_t voxel = 0; voxel < flags.size(); ++voxel) {
    if (!std::exchange(flags[voxel], 0)) rest->push_back(static_cast<int>(voxel));
  }
  if (rest->empty()) return;
  pcl::EuclideanClusterExtraction<Point> clustering;
  clustering.setClusterTolerance(0.12);
  clustering.setMinClusterSize(3);
  clustering.setInputCloud(voxels);
  clustering.setIndices(rest);
  std::vector<pcl::PointIndices> clusters;
  clustering.extract(clusters);
  for (const pcl::PointIndices& cluster : clusters) {
    for (const int voxel : cluster.indices) flags[voxel] = 1;
  }
  for (int i = 0; i < count; ++i) clustered[i] = flags[grid.getCentroidIndex((*cloud)[i])];
}
