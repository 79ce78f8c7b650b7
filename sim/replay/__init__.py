"""The parts of one day: its conditions, its draws and its vehicles."""
