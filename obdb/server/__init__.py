"""The HTTP endpoint: the SPARQL Protocol and the Graph Store Protocol."""

from obdb.server.endpoint import Endpoint

__all__ = ["Endpoint"]
