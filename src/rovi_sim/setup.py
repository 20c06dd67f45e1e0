from setuptools import find_packages, setup

setup(
    name="rovi_sim",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_sim": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_sim"]),
        ("share/rovi_sim", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "mobile_bridge = rovi_sim.ros.mobile:main",
            "tabletop_bridge = rovi_sim.ros.tabletop:main",
            "rig_bridge = rovi_sim.ros.rig:main",
            "arm_calibration_bridge = rovi_sim.ros.arm_calibration:main",
            "garage_bridge = rovi_sim.ros.arm_calibration:main",  # its released name
            "pick_bridge = rovi_sim.ros.pick:main",
        ],
    },
)
