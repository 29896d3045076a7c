"""Sources, channels and counters for simulating the five named blocks."""
