from setuptools import find_packages, setup

setup(
    name="rovi_arm_calibration",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_arm_calibration": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_arm_calibration"]),
        ("share/rovi_arm_calibration", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "arm_calibration = rovi_arm_calibration.ros.node:main",
        ],
    },
)
