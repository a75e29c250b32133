"""Keeps the rules that order restrictions from comparing each copy of one with each of another.

Files usually spell a restriction out wherever it is used. One copy represents the others. They are
made equivalent to it, only it is compared with other restrictions, and transitivity does the rest.
Both functions are `Tables`, for a rule that concludes `?r1 rdfs:subClassOf ?r2`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations

from obdb.labeling.degrees import ONE
from obdb.rewriter.algebra import Variable
from obdb.rewriter.rules import Focus, Rule
from obdb.rules.matching import Matcher
from obdb.rules.templates import parse_pattern

_R, _P, _C, _R1, _R2 = map(Variable, ("r", "p", "c", "r1", "r2"))


def with_representative(
    kind: str, matcher: Matcher, domains: Mapping[Variable, set[int]], focus: Focus
) -> Iterator[Sequence[Focus]]:
    """?r1 and ?r2 are copies, and one represents the other."""
    if _is_one_pair(focus):
        yield ()
        return
    pairs: set[tuple[int, ...]] = set()
    for represented, (first, *others) in _copies(matcher, kind):
        pairs.update(pair for copy in represented for pair in ((copy, first), (first, copy)))
        pairs.update(permutations([first, *others], 2))
    if pairs:
        yield [Focus((_R1, _R2), pairs)]


def representatives(
    kind: str, matcher: Matcher, domains: Mapping[Variable, set[int]], focus: Focus
) -> Iterator[Sequence[Focus]]:
    """No other copy represents ?r1, and none ?r2."""
    groups = [] if _is_one_pair(focus) else list(_copies(matcher, kind))
    rows = {(node,) for _, standing in groups for node in standing}
    has_copies = any(represented for represented, _ in groups)
    yield [Focus((_R1,), rows), Focus((_R2,), rows)] if has_copies else ()


def _is_one_pair(focus: Focus) -> bool:
    """As when a proof asks, which is shorter without a representative."""
    return len(focus.rows) == 1 and {_R1, _R2} <= set(focus.variables)


def _copies(matcher: Matcher, kind: str) -> Iterator[tuple[list[int], list[int]]]:
    """For each restriction, the copies that are represented, and the rest, led by the one that
    represents them. A copy with a degree below 1 stands for itself.
    """
    pattern = Rule("", None, parse_pattern(f"?r owl:{kind} ?c ; owl:onProperty ?p"))
    groups: defaultdict[tuple[int, int], dict[int, bool]] = defaultdict(dict)
    for ids, degree, _ in matcher.every(pattern):
        groups[ids[_P], ids[_C]][ids[_R]] = degree == ONE
    for copies in groups.values():
        sure = sorted(node for node, is_sure in copies.items() if is_sure)
        yield sure[1:], [*sure[:1], *(node for node, is_sure in copies.items() if not is_sure)]
