"""Speed, memory and calibration. Every speed is a ratio to a baseline timed in the same run."""
