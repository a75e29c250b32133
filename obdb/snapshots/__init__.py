"""A read-only file that answers entailment from memory, with no server."""
