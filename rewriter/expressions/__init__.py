"""SPARQL expressions, aggregates and orderings as SQL.

An error is NULL, never a failed statement. What is known of an operand (its kinds, whether it is
inline or can be unbound) selects the simplest SQL. An operand is repeated only if it is a column
or a constant; any other is passed once to a routine of `obdb.schema.routines`. So the SQL grows in
step with the expression, and RAND() is drawn once.
"""

from obdb.rewriter.expressions.aggregates import aggregate_of
from obdb.rewriter.expressions.compiler import condition_of, value_of
from obdb.rewriter.expressions.constants import boxed_sql, constant
from obdb.rewriter.expressions.equality import same_term
from obdb.rewriter.expressions.forms import as_column, as_id, one_of, output, unify
from obdb.rewriter.expressions.ordering import sort_keys
from obdb.rewriter.expressions.parts import is_bound, is_inline

__all__ = [
    "aggregate_of",
    "as_column",
    "as_id",
    "boxed_sql",
    "condition_of",
    "constant",
    "is_bound",
    "is_inline",
    "one_of",
    "output",
    "same_term",
    "sort_keys",
    "unify",
    "value_of",
]
