"""An external simulator as the objective: its input files, its steps and its results."""
