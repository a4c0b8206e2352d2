"""From raw readings and a rig to results. The live run, reanalysis and `reduce` all come through here."""
