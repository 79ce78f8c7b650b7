"""The graph of the roads, and lawful routes over it. Nothing here knows of tags."""
