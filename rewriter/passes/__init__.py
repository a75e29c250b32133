"""Rewrites of the algebra that need no catalog. Each is a pure function in its own file."""

from obdb.rewriter.algebra import Pattern
from obdb.rewriter.passes.distribute_graphs import distribute_graphs
from obdb.rewriter.passes.drop_distinct import drop_distinct
from obdb.rewriter.passes.expand_paths import expand_paths
from obdb.rewriter.passes.merge_joins import merge_joins
from obdb.rewriter.passes.push_degrees import push_degrees

PASSES = (expand_paths, distribute_graphs, merge_joins, drop_distinct, push_degrees)


def run_passes(pattern: Pattern) -> Pattern:
    for rewrite in PASSES:
        pattern = rewrite(pattern)
    return pattern
