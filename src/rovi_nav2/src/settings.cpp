#include "rovi_nav2/settings.hpp"

#include <sstream>
#include <stdexcept>

namespace rovi_nav2 {

void Settings::set(const std::string& name, double value) {
  std::string known;
  for (const SettingRule& rule : kSettingRules) {
    known += std::string(" ") + rule.name;
    if (name != rule.name) continue;
    if (!(rule.min <= value && value <= rule.max)) {
      std::ostringstream text;
      text << name << ": " << value << " is not allowed; use " << rule.min << " to " << rule.max;
      throw std::invalid_argument(text.str());
    }
    this->*rule.field = value;
    return;
  }
  throw std::invalid_argument("no setting " + name + "; there are" + known);
}

}  // namespace rovi_nav2
