from setuptools import find_packages, setup

setup(
    name="rovi_pick",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_pick": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_pick"]),
        ("share/rovi_pick", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "obstacle_tracker = rovi_pick.ros.tracker_node:main",
            "pick_and_place = rovi_pick.ros.pick_node:main",
        ],
    },
)
