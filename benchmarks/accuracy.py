"""How accurate the tracker is, and how honest about its uncertainty, on simulated scenes."""

from __future__ import annotations

import sys
from pathlib import Path

import measuring
from studies import extensions, papers_scene, uncertainty
from studies.trial import Trial

from phdpmb_ros.cli.options import positive_integer
from phdpmb_ros.errors import InputError
from phdpmb_ros.evaluation.scenarios.paper_scene import read_paper_truth

STUDIES = (
    papers_scene.lag,
    papers_scene.endings,
    uncertainty.coverage,
    uncertainty.existence,
    extensions.fusion,
    extensions.range_rate,
    extensions.turns,
    extensions.real_scenes,
)
PARTS = {study.__name__: study for study in STUDIES}


def main() -> int:
    parser = measuring.command_line(__doc__, PARTS)
    measuring.add_output_option(parser)
    parser.add_argument("--runs", type=positive_integer, default=20, help="of each scene (default: 20)")
    parser.add_argument(
        "--truth", type=Path, help="true paths for the paper's scene; by default each run draws its own"
    )
    options = parser.parse_args()
    try:
        truth = read_paper_truth(options.truth) if options.truth else None
        trial = Trial(range(1 if options.quick else options.runs), truth, options.output, measuring.Bars())
        for part in options.parts:
            print(f"{part}: {len(trial.seeds)} runs\n", flush=True)
            PARTS[part](trial)
            print(flush=True)
    except (InputError, OSError) as error:
        parser.error(str(error))
    return int(trial.bars.short > 0 and not options.quick)


if __name__ == "__main__":
    sys.exit(main())
