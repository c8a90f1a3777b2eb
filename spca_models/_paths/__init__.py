"""The parts of `solve_path`."""
