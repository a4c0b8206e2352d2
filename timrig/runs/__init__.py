"""Run files: writing them as a run goes, recovering them, reading them and computing them again."""
