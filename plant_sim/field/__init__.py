"""The simulator as field I/O: it serves its sensors to a real PLC, and takes that PLC's outputs."""
