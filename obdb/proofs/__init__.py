"""Why a triple holds, what rests on it, and what contradicts the ontology."""
