"""The bitmap index: sets of entailed triples, which SQL combines by bitwise operations.

`refresh` keeps the tables in step with each write. `review` decides, at a commit, which automatic
ones there should be. `blocks` has the storage format.
"""
