"""The kinds of geometry, feed, shape and density that a spec can give. The last three start with their defaults."""

from reflector_cli.antenna.coverage.contours import Circle, Ellipse, Pencil, Shape, Superellipse
from reflector_cli.antenna.coverage.densities import CosecantDensity, Density, GaussianDensity
from reflector_cli.antenna.coverage.regions import Geo, Polygon
from reflector_cli.antenna.coverage.table_density import TableDensity
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.feeds.formulas import CosineFeed, GaussianFeed
from reflector_cli.antenna.feeds.horn import HornFeed
from reflector_cli.antenna.feeds.table import TableFeed
from reflector_cli.antenna.geometry.annular import AnnularGeometry, RingFocusGeometry
from reflector_cli.antenna.geometry.aperture import ApertureGeometry
from reflector_cli.antenna.geometry.bought import BoughtDualGeometry, BoughtGeometry
from reflector_cli.antenna.geometry.cone import ConeGeometry
from reflector_cli.antenna.geometry.dual import DualGeometry
from reflector_cli.antenna.geometry.geometry import Geometry
from reflector_cli.antenna.geometry.given import GivenGeometry
from reflector_cli.antenna.geometry.given_dual import GivenDualGeometry

GEOMETRIES: dict[str, type[Geometry]] = {
    "surfaces": GivenDualGeometry,
    "surface": GivenGeometry,
    "bought dual": BoughtDualGeometry,
    "bought": BoughtGeometry,
    "ring-focus": RingFocusGeometry,
    "annular": AnnularGeometry,
    "dual": DualGeometry,
    "aperture": ApertureGeometry,
    "cone": ConeGeometry,
}

FEEDS: dict[str, type[Feed]] = {
    "cosine": CosineFeed,
    "gaussian": GaussianFeed,
    "horn": HornFeed,
    "table": TableFeed,
}

SHAPES: dict[str, type[Shape]] = {
    "circle": Circle,
    "pencil": Pencil,
    "ellipse": Ellipse,
    "superellipse": Superellipse,
    "polygon": Polygon,
    "geo": Geo,
}

DENSITIES: dict[str, type[Density]] = {
    "gaussian": GaussianDensity,
    "cosecant2": CosecantDensity,
    "table": TableDensity,
}
