"""The instruments of a rig: opening them, reading them, the interlocks, and making them safe."""
