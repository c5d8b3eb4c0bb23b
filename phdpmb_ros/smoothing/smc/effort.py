"""How hard sequential Monte Carlo searches. It also uses some of the Gaussian smoother's `THRESHOLDS`.

The effects are on the microphones and the beacons of `benchmarks/indirect.py effort`, unless they say otherwise.
"""

EFFORT = {
    # How often tracks are fitted and reassigned in turn, at most. At 1: time -13%, and the sonar's GOSPA +2%.
    "sweeps": 4,
    # Rounds of proposals, and of crossings, in one step. At 1: time -9%, GOSPA +1%.
    "trials": 3,
    # A proposal is tried if it has so many readings that its track lacks. One alone shows no motion. At 6: time -12%
    # and the same GOSPA, but a lone sensor would need six scans to start a track.
    "least_news": 2,
    # A track tries all the readings that it wants from others, if they are so many. With no such move: GOSPA +10%.
    "least_claim": 6,
    # So many tracks at most try each other's readings. It bounds work, and these scenes have fewer.
    "most_rivals": 24,
}
