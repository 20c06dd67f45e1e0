#include "rovi_floor/node/lut_store.hpp"

#include <cstdio>
#include <system_error>

#include "rovi_floor/error.hpp"

namespace rovi_floor {

LutStore::LutStore(const Host& host, const std::string& lut_path)
    : host_(host), path_(resolve_lut_path(lut_path)) {}

LutStore::Loaded LutStore::load() {
  load_camera_model();
  Loaded loaded;
  try {
    try {
      loaded.lut = load_lut(path_);
      restore_camera_model(*loaded.lut);
      has_lut_ = true;
      return loaded;
    } catch (const BadInput& damage) {
      loaded.failure = std::string("the stored LUT is damaged (") + damage.what() + ")";
      loaded.failure += " and was set aside as " + set_aside(path_);
    }
  } catch (const std::system_error& error) {
    if (error.code() == std::errc::no_such_file_or_directory) return {{}, "there is no stored LUT"};
    loaded.failure += (loaded.failure.empty() ? "" : ", ") + std::string(error.what());
  }
  host_.log(Level::kError, loaded.failure);
  return loaded;
}

void LutStore::save(const Lut& lut, bool back_up) {
  if (back_up) keep_previous(path_);
  save_lut(lut, path_);
  std::remove(camera_path_for(path_).c_str());
  camera_.reset();
  has_lut_ = true;
}

void LutStore::load_camera_model() {
  try {
    camera_ = load_camera(camera_path_for(path_));
  } catch (const BadInput& damage) {
    host_.log(Level::kWarn, std::string(damage.what()) + "; learning the camera afresh");
  } catch (const std::system_error&) {  // There is none before the first minute's run.
  }
}

void LutStore::restore_camera_model(Lut& lut) const {
  if (camera_ && camera_->grid == lut.grid && camera_->cell_size_px == lut.cell_size_px &&
      camera_->camera_frame_id == lut.camera_frame_id) {
    lut.model = camera_->model;
  }
}

void LutStore::save_camera_model(const Lut& camera) const {
  try {
    save_camera(camera, camera_path_for(path_));
  } catch (const std::system_error&) {  // It is learnt again within seconds, so nothing is lost.
  }
}

}  // namespace rovi_floor
