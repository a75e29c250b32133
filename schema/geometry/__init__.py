"""Geometry in Python, on shapely and pyproj, and the index of bounding boxes.

Start with `parsing`, which turns literals into shapes, and `topology`, which relates them. A shape
stays in the plane of its own reference system until `projection` moves it.
"""
