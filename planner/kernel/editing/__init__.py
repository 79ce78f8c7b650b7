"""Routes under change: how they are stored, and how requests go in and out."""
