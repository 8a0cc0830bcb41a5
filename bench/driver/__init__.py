"""Builds Chaos and its peers, runs them on the same targets, and writes tables and plots."""
