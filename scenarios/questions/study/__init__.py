"""A scenario, run over many variants."""
