"""Tables, map layers and pages."""
