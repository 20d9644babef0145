"""Measurements of quality, speed, scale and endurance. Run each as `python -m benchmarks.NAME`."""
