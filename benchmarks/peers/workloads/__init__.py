"""Each workload writes its data as N-Triples, and gives its questions with their answers."""
