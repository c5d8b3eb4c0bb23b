"""The texts of .msg files, which a bag carries."""

from pathlib import Path


def definitions() -> dict[str, str]:
    """By type name, such as `phdpmb_ros/msg/Trajectory`."""
    installed = Path(__file__).with_name("texts")
    folder = installed if installed.is_dir() else Path(__file__).parents[2] / "msg"
    return {f"phdpmb_ros/msg/{path.stem}": path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.msg"))}


def foreign_layouts() -> dict[str, str]:
    """The fields of other packages' messages, in their order on the wire, for bags that carry no definitions."""
    paths = sorted(Path(__file__).with_name("layouts").glob("*/*.msg"))
    return {f"{path.parent.name}/msg/{path.stem}": path.read_text(encoding="utf-8") for path in paths}
