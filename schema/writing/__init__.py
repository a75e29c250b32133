"""Writes: from terms to ids, from quads to rows, and the upkeep that follows."""
