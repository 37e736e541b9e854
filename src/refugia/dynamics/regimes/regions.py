"""The regions into which curves cut the unit square."""

from collections.abc import Sequence

import numpy as np
import shapely

from refugia.model.system import Array

GRID = 1e-10  # to which crossings are rounded, so that every one of them is found
GAP = 3e-3  # a curve that stops this short of another, or of the edge, was meant to end on it
THINNEST = 1e-6  # half the width of a region; a thinner one is within the curves' own error
SQUARE = shapely.box(0, 0, 1, 1)


def cells(lines: Sequence[Array]) -> list[shapely.Polygon]:
    """The pieces of the square between the lines."""
    walls = [SQUARE.exterior, *(shapely.LineString(line) for line in lines)]
    bridges = []
    for i, line in enumerate(lines, start=1):
        others = shapely.GeometryCollection(walls[:i] + walls[i + 1 :])
        for tip in line[[0, -1]]:
            way = np.diff(shapely.shortest_line(shapely.Point(tip), others).coords, axis=0)[0]
            if 0 < (gap := np.linalg.norm(way)) < GAP:
                bridges.append(shapely.LineString([tip, tip + way * (1 + 100 * GRID / gap)]))
    web = shapely.union_all([*walls, *bridges], grid_size=GRID)
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(web)))
    return [piece for piece in pieces if SQUARE.contains(piece.point_on_surface())]


def deepest(cell: shapely.Polygon) -> tuple[Array, float]:
    """A point about as far from the border as any, and its distance."""
    tolerance = max(cell.area / cell.length / 4, cell.length / 2e4)
    radius = shapely.maximum_inscribed_circle(cell, tolerance)
    return np.array(radius.coords[0]), radius.length


def borders(cell: shapely.Polygon, places: Array, names: Sequence[str], blur: float) -> list[Array]:
    """Lines that part samples of different names within a cell, smoothed over the length `blur`."""
    tiles = shapely.get_parts(
        shapely.voronoi_polygons(shapely.MultiPoint(places), extend_to=SQUARE, ordered=True)
    )
    areas = [
        shapely.union_all(tiles[np.equal(names, name)], grid_size=GRID)
        for name in sorted(set(names))
    ]
    edges = [a.boundary & b.boundary for i, a in enumerate(areas) for b in areas[:i]]
    parts = shapely.get_parts(shapely.get_parts(edges))
    web = shapely.line_merge(shapely.MultiLineString([p for p in parts if p.length]))
    inside = shapely.get_parts(shapely.get_parts(shapely.get_parts(web) & cell))
    return [_smoothed(line, blur) for line in inside if line.length > GRID]


def _smoothed(line: shapely.LineString, blur: float) -> Array:
    """A moving average that keeps the ends where they are."""
    count = int(4 * line.length / blur) + 2
    x = shapely.get_coordinates(line.interpolate(np.linspace(0, 1, count), normalized=True))
    for _ in range(24 if count > 16 else 4):
        x[1:-1] = (x[:-2] + 2 * x[1:-1] + x[2:]) / 4
    return x


def merged(
    pieces: Sequence[shapely.Polygon], names: Sequence[str]
) -> list[tuple[str, shapely.Polygon]]:
    """Neighbours of one name as one region. A piece without a name joins its nearest neighbour."""
    named = [(piece, name) for piece, name in zip(pieces, names, strict=True) if name]
    tree = shapely.STRtree([piece for piece, _ in named])
    names = [
        name or named[tree.nearest(piece.point_on_surface())][1]
        for piece, name in zip(pieces, names, strict=True)
    ]
    found = []
    for name in dict.fromkeys(names):
        alike = [piece for piece, its in zip(pieces, names, strict=True) if its == name]
        parts = shapely.get_parts(shapely.union_all(alike, grid_size=GRID))
        found += [(name, part) for part in parts if part.area > THINNEST * part.length / 2]
    return found
