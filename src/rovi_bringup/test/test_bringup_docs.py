import pytest

from rovi_bringup.arguments import ARGUMENTS
from rovi_bringup.replay import ReplaySettings
from rovi_sim.mobile.settings import MobileSettings


@pytest.mark.parametrize("settings", [MobileSettings, ReplaySettings])
def test_the_manual_has_each_sources_parameter_table(checkout, settings):
    assert settings.markdown_table() in (checkout / "docs" / "simulator.md").read_text()


def test_the_manual_has_each_launch_argument(checkout):
    page = (checkout / "docs" / "own-robot.md").read_text()
    for name, (default, meaning) in ARGUMENTS.items():
        assert f"| `{name}` | {default and f'`{default}`'} | {meaning} |" in page
