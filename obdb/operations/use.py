"""`obdb use`: inserts the usual declarations for a vocabulary."""

from obdb.arguments import options_of
from obdb.execution.deadline import Deadline
from obdb.execution.session import Session
from obdb.operations.load import without_cycle_collection
from obdb.operations.update import UpdateReport, run_update
from obdb.operations.vocabularies import vocabulary_named
from obdb.rewriter.parser import parse_update
from obdb.schema.terms.prefixes import remember_prefixes


@without_cycle_collection()
def use_vocabulary(session: Session, name: str) -> UpdateReport:
    vocabulary = vocabulary_named(name)
    options = options_of(False, None, False, None, None)
    with session.writing() as writer:
        remember_prefixes(writer.connection, vocabulary.namespaces)
        return run_update(session, parse_update(vocabulary.update), options, None, Deadline(None))
