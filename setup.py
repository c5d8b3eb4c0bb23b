"""Installs the library and the `phdpmb` command, with no ROS. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
MESSAGE_TEXTS = "phdpmb_ros.messages.texts"

setup(
    name=MANIFEST.findtext("name"),
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    install_requires=(ROOT / "requirements" / "library.txt").read_text().split(),
    packages=[*find_packages(include=["phdpmb_ros", "phdpmb_ros.*"]), MESSAGE_TEXTS],
    package_dir={MESSAGE_TEXTS: "msg"},
    package_data={"": ["*.msg", "py.typed"]},
    entry_points={"console_scripts": ["phdpmb = phdpmb_ros.cli.main:main"]},
)
