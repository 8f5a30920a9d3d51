"""The files that a checked fit writes."""
