"""For each scheme: random nodes as triples, and containment worked out by brute force."""

from fractions import Fraction

import shapely

from tests.labeling.test_interval import strictly_below

GEO = "http://www.opengis.net/ont/geosparql#"
NODES = [f":n{number}" for number in range(14)]


class Edges:
    def __init__(self, scheme, *, tree=False):
        self.declaration = f"obdb:labelingScheme {scheme}"
        self.tree = tree

    def draw(self, chance, node):
        """A node's own part of the world: here its parents."""
        earlier = NODES[: NODES.index(node)]
        if self.tree:
            return chance.sample(earlier, min(len(earlier), 1))
        return (
            chance.sample(NODES if chance.random() < 0.2 or not earlier else earlier, 1)
            + earlier[: chance.randint(0, 1)]
        )

    def triples(self, node, parents):
        return "".join(f"{node} :in {parent} . " for parent in parents)

    def pairs(self, world):
        edges = {(node, parent) for node, parents in world.items() for parent in parents}
        return {(lower, upper) for upper in NODES for lower in strictly_below(edges, upper)}


class Shapes:
    def pairs(self, world):
        return {(a, b) for a in world for b in world if self.within(world[a], world[b])}

    def triples(self, node, values):
        pairs = zip(self.properties, values, strict=False)
        return "".join(f"{node} {prop} {value} . " for prop, value in pairs)


class Intervals(Shapes):
    declaration = "obdb:labelingScheme obdb:GeoInterval"
    properties = ("obdb:bound1", "obdb:bound2")

    def draw(self, chance, node):
        return [chance.randint(-4, 4) for _ in range(chance.choice([1, 2, 2, 2]))]

    def within(self, a, b):
        return min(b) <= min(a) and max(a) <= max(b)


class Rectangles(Shapes):
    declaration = "obdb:labelingScheme obdb:GeoRectangle"
    properties = ("obdb:xmin", "obdb:xmax", "obdb:ymin", "obdb:ymax")

    def draw(self, chance, node):
        xs = chance.choices(range(-180, 181, 60), k=2)
        # The last two are closer than PostgreSQL's boxes can tell.
        return xs + sorted(chance.choices(["0", "0", "1", "1.0000000001"], k=2))

    def within(self, a, b):
        def longitudes(xmin, xmax, *_):
            meridians = range(-180, 181, 30)
            if xmin > xmax:
                return {x for x in meridians if x >= xmin or x <= xmax} | {"seam"}
            return {x for x in meridians if xmin <= x <= xmax} | (
                {"seam"} if xmax - xmin == 360 else set()
            )

        return longitudes(*a) <= longitudes(*b) and b[2] <= a[2] and a[3] <= b[3]


class Circles(Shapes):
    declaration = "obdb:labelingScheme obdb:GeoCircle"
    properties = ("obdb:xcenter", "obdb:ycenter", "obdb:radius")

    def draw(self, chance, node):
        # Tenths, with 3-4-5 triangles: many circles touch, where floating point would err.
        return [f"0.{chance.choice(tenths)}" for tenths in ("014", "04", "0123568")]

    def within(self, a, b):
        (x, y, r), (bx, by, br) = (map(Fraction, circle) for circle in (a, b))
        return r <= br and (x - bx) ** 2 + (y - by) ** 2 <= (br - r) ** 2


class Polygons(Shapes):
    declaration = "obdb:labelingScheme obdb:Geometry"

    def draw(self, chance, node):
        corners = [
            (chance.randint(0, 4), chance.randint(0, 4)) for _ in range(chance.choice([1, 3, 9]))
        ]
        return shapely.MultiPoint(corners).convex_hull

    def triples(self, node, shape):
        if NODES.index(node) % 2:
            return f'{node} <{GEO}asWKT> "{shape.wkt}"^^<{GEO}wktLiteral> . '
        literal = f"'{shapely.to_geojson(shape)}'^^<{GEO}geoJSONLiteral>"
        return f"{node} <{GEO}hasGeometry> {node}shape . {node}shape <{GEO}asGeoJSON> {literal} . "

    def within(self, a, b):
        return b.covers(a)


class Codes(Shapes):
    """A user's scheme with no label function."""

    declaration = "obdb:labelingScheme :Prefix ; obdb:labelFrom ( :code )"
    properties = (":code",)

    def draw(self, chance, node):
        return ['"' + "".join(chance.choices("ab", k=chance.randint(1, 3))) + '"']

    def within(self, a, b):
        return a[0].startswith(b[0][:-1])


WORLDS = {
    "interval": Edges("obdb:Interval"),
    "bit vector": Edges("obdb:BitVector"),
    "path prefix": Edges(":PathPrefix", tree=True),
    "geo interval": Intervals(),
    "rectangle": Rectangles(),
    "circle": Circles(),
    "geometry": Polygons(),
    "codes": Codes(),
}
