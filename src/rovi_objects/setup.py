from setuptools import find_packages, setup

setup(
    name="rovi_objects",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_objects": ["py.typed", "grippers/*.yaml", "*/*_weights.*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_objects"]),
        ("share/rovi_objects", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "object_analyzer = rovi_objects.ros.node:main",
        ],
    },
)
