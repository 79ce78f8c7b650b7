"""Methods that prove how far from optimal a plan can be."""
