"""What `phdpmb track` is asked to do with one recording."""

from __future__ import annotations

from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from phdpmb_ros.files.recording import Recording, open_recording
from phdpmb_ros.files.results import TABLES
from phdpmb_ros.parameters import Parameters


class Job(NamedTuple):
    source: Path
    ego: Path | None
    output: Path
    file_format: str
    parameters: Parameters
    topic: str | None
    whole: bool
    current: bool
    further: tuple[Path, ...] = ()
    """The recording's other parts."""
    frame_rate: float | None = None

    def open(self) -> AbstractContextManager[Recording]:
        return open_recording(
            self.source, self.parameters, self.ego, self.topic, self.further, self.frame_rate, self.whole
        )

    @property
    def with_present(self) -> bool:
        """Whether the output has what was known at each scan."""
        return self.current or (self.file_format not in TABLES and not self.whole)
