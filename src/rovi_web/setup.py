from setuptools import find_packages, setup

setup(
    name="rovi_web",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_web": ["py.typed", "page/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_web"]),
        ("share/rovi_web", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={"console_scripts": ["web_server = rovi_web.ros.node:main"]},
)
