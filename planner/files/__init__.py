"""Plans and benchmark layouts, on disk."""
