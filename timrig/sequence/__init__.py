"""The state machine that takes a bench through a recipe, with its control loops and settling rules."""
