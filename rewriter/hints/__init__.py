"""Hints: warnings about a valid query whose answer will be empty or surprising, each with its fix.

Start with `checks`. `steps` lists what a query asks for, and `review` is what the checks share.
A hint changes no answer. Most are read from the catalog, and cost no statement.
"""
