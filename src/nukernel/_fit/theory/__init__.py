"""The real theory runs: where they go, how they are kept, and where they fail."""
