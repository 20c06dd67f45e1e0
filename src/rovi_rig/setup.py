from setuptools import find_packages, setup

setup(
    name="rovi_rig",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_rig": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_rig"]),
        ("share/rovi_rig", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "rig_refiner = rovi_rig.ros:main",
        ],
    },
)
