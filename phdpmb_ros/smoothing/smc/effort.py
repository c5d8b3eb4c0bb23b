"""How hard sequential Monte Carlo searches. It also uses some of the Gaussian smoother's `THRESHOLDS`."""

EFFORT = {
    "sweeps": 4,
    "trials": 3,
    "least_news": 2,
    "least_claim": 6,
    "remembered_rounds": 60,
    "most_rivals": 24,
}
