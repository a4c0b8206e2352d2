"""One emulator per instrument, each parsing the bytes that the real one would get."""
