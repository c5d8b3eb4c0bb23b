"""HOTA by TrackEval, and the files that it reads."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from phdpmb_ros.errors import InputError


def results_file(scratch: Path, sequence: str) -> Path:
    (scratch / "ours" / "data").mkdir(parents=True, exist_ok=True)
    return scratch / "ours" / "data" / f"{sequence}.txt"


def kitti_settings(folder: Path, scratch: Path, lengths: dict[str, int]) -> dict[str, Any]:
    """For the labels in a folder, and sequences of so many frames."""
    (scratch / "label_02").symlink_to((folder / "label_02").absolute())
    lines = [f"{name} empty 0 {length}\n" for name, length in lengths.items()]
    (scratch / "evaluate_tracking.seqmap.val").write_text("".join(lines))
    return {"GT_FOLDER": str(scratch), "SPLIT_TO_EVAL": "val"}


def hota(dataset: str, settings: dict[str, Any], scratch: Path, sequences: list[str], kind: str) -> str:
    try:
        import trackeval
    except ImportError:
        raise InputError("HOTA needs TrackEval: pip install trackeval") from None
    ours = {"TRACKERS_FOLDER": str(scratch), "TRACKERS_TO_EVAL": ["ours"], "PRINT_CONFIG": False}
    data, metric, results = getattr(trackeval.datasets, dataset)(settings | ours), trackeval.metrics.HOTA(), {}
    for name in sequences:
        results[name] = metric.eval_sequence(data.get_preprocessed_seq_data(data.get_raw_seq_data("ours", name), kind))
    return f"{100 * metric.combine_sequences(results)['HOTA'].mean():.1f}"
