"""Installs the library and the `phdpmb` command, with no ROS. colcon uses CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
DATA_FOLDERS = {"phdpmb_ros.messages.texts": "msg", "phdpmb_ros.parameters.preset_files": "config"}

setup(
    name=MANIFEST.findtext("name"),
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    install_requires=(ROOT / "requirements" / "library.txt").read_text().split(),
    extras_require={"cluster": ["distributed"]},
    packages=[*find_packages(include=["phdpmb_ros", "phdpmb_ros.*"]), *DATA_FOLDERS],
    package_dir=DATA_FOLDERS,
    package_data={"": ["*.msg", "layouts/*/*.msg", "*.yaml", "py.typed"]},
    entry_points={"console_scripts": ["phdpmb = phdpmb_ros.cli.main:main"]},
)
