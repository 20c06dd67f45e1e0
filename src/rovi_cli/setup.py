from setuptools import find_packages, setup

setup(
    name="rovi_cli",
    version="0.1.0",
    packages=find_packages(exclude=["test"]),
    package_data={"rovi_cli": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/rovi_cli"]),
        ("share/rovi_cli", ["package.xml"]),
    ],
    extras_require={"test": ["pytest"]},
    entry_points={
        "console_scripts": [
            "rovi = rovi_cli.main:main",
        ],
    },
)
