"""Running a bench from Python. The command line is built on the same calls."""
