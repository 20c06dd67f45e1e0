from setuptools import find_packages, setup

setup(
    name="rovi_ros",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_ros": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_ros"]),
        ("share/rovi_ros", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
)
