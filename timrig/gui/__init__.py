"""The dashboard: the only part of timrig that imports Qt."""
