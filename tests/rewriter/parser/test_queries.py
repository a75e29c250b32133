from obdb.rewriter.algebra import (
    Aggregate,
    Bgp,
    Dataset,
    Distinct,
    Extend,
    Filter,
    Group,
    Join,
    OrderBy,
    OrderCondition,
    Project,
    QuadTemplate,
    Slice,
    Values,
)
from obdb.rewriter.algebra.traversal import walk
from obdb.schema.terms.term import blank
from obdb.schema.terms.vocabulary import DEGREE_TERM
from tests.rewriter.parser.shorthand import a, b, bgp, c, call, g, integer, p, query, x, y, z

P = bgp((a, p, b))


def groups_in(parsed):
    return [node for node in walk(parsed) if isinstance(node, Group)]


def test_clauses_nest_in_the_order_of_the_specification():
    parsed = query("""
        SELECT DISTINCT ?a (COUNT(*) AS ?x) (?x AS ?y) { ?a :p ?b }
        GROUP BY ?a HAVING (count(*) > 1) ORDER BY DESC(?x) OFFSET 2 LIMIT 3 VALUES ?a { :p }
    """)
    ((count, _),) = groups_in(parsed)[0].aggregates
    kept = Filter(
        Group(P, (a,), ((count, Aggregate("COUNT", None)),)), call(">", count, integer(1))
    )
    extended = Extend(Extend(Join((kept, Values((a,), ((p,),)))), x, count), y, x)
    ordered = OrderBy(extended, (OrderCondition(x, descending=True),))
    assert count.hidden
    assert parsed.pattern == Slice(Distinct(Project(ordered, (a, x, y))), 2, 3)
    assert parsed.variables == (a, x, y)


def test_star_selects_the_visible_variables_in_order_of_appearance():
    text = "SELECT * { ?z :p [ :q ?b ] ; ?a _:n MINUS { ?x :p ?x } FILTER(?y) } VALUES ?c {}"
    assert query(text).variables == (z, b, a, c)


def test_subquery_shows_only_what_it_selects():
    assert query("SELECT * { SELECT ?b ?b { ?a :p ?b } }").variables == (b,)


def test_reduced_and_offset_zero_change_nothing():
    assert query("SELECT REDUCED ?a { ?a :p ?b } OFFSET 0").pattern == Project(P, (a,))


def test_limit_is_capped_at_what_sql_takes():
    assert query("ASK {} LIMIT 0").pattern == Slice(Bgp(), 0, 0)
    assert query("ASK {} LIMIT " + "9" * 5000).pattern.limit == 2**63 - 1


def test_keys_that_are_expressions_are_bound_below_the_group():
    (group,) = groups_in(query("SELECT ?x { ?a :p ?b } GROUP BY STR(?a) (?b AS ?x) (?a) ?a"))
    key = group.keys[0]
    assert key.hidden
    assert group == Group(Extend(Extend(P, key, call("STR", a)), x, b), (key, x, a), ())


def test_each_query_level_computes_its_own_aggregates():
    outer, inner = groups_in(
        query("""
        SELECT (GROUP_CONCAT(DISTINCT ?x; SEPARATOR='') AS ?y)
        { SELECT (SUM(?b) AS ?x) { ?a :p ?b } } HAVING (MIN(?x))
    """)
    )
    assert [aggregate for _, aggregate in inner.aggregates] == [Aggregate("SUM", b)]
    assert [aggregate for _, aggregate in outer.aggregates] == [
        Aggregate("GROUP_CONCAT", x, distinct=True, separator=""),
        Aggregate("MIN", x),
    ]


def test_ungrouped_variable_in_order_by_is_sampled():
    ordered = query("SELECT ?a { ?a :p ?b } GROUP BY ?a ORDER BY ?b ?a").pattern.pattern
    ((sample, aggregate),) = ordered.pattern.aggregates
    assert aggregate == Aggregate("SAMPLE", b)
    assert ordered.conditions == (OrderCondition(sample), OrderCondition(a))


def test_grouping_frees_the_names_of_ungrouped_variables():
    ordered = query("SELECT (SUM(?b) AS ?b) { ?a :p ?b } ORDER BY ?b").pattern.pattern
    assert ordered.pattern.variable == b
    assert ordered.conditions == (OrderCondition(b),)


def test_construct_keeps_blank_nodes_as_terms():
    parsed = query(
        "CONSTRUCT { _:n :p ?a {| <urn:obdb:degree> ?b |} } FROM :g FROM NAMED :p { _:n :p ?a }"
    )
    assert parsed.template == (QuadTemplate(blank("n"), p, a, None, ((DEGREE_TERM, b),)),)
    assert parsed.pattern.triples[0].subject.hidden
    assert parsed.dataset == Dataset((g,), (p,))


def test_construct_where_is_both_template_and_pattern():
    parsed = query("CONSTRUCT WHERE { ?a :p _:n }")
    node = parsed.pattern.triples[0].object
    assert node.hidden and parsed.pattern == bgp((a, p, node))
    assert parsed.template == (QuadTemplate(a, p, blank("n")),)


def test_describe():
    assert query("DESCRIBE * { ?a :p [ :q ?b ] }").described == (a, b)
    parsed = query("DESCRIBE :p ?a")
    assert (parsed.described, parsed.pattern, parsed.dataset) == ((p, a), Bgp(), None)
