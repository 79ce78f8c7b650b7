"""Speed and quality, measured. See docs/benchmarks.md."""
