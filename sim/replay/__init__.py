"""The parts of one day: its conditions, its luck and its vehicles."""
