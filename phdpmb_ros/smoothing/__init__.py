"""The backward pass, from PMB posteriors to trajectories. `fixed_lag/step.py` calls the other packages in order."""
