"""Search by name: which names match, which nodes are under another, and the hits in their order."""
