"""The kinds of geometry, feed, shape and density that a spec can give. The last three start with their defaults."""

from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.feeds.formulas import CosineFeed, GaussianFeed
from reflector_cli.hardware.feeds.horn import HornFeed
from reflector_cli.hardware.feeds.table import TableFeed
from reflector_cli.hardware.geometry.annular import AnnularGeometry, RingFocusGeometry
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.geometry.bought import BoughtDualGeometry, BoughtGeometry
from reflector_cli.hardware.geometry.cone import ConeGeometry
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.geometry.given import GivenGeometry
from reflector_cli.hardware.geometry.given_dual import GivenDualGeometry
from reflector_cli.requirements.coverage.contours import Circle, Ellipse, Pencil, Shape, Superellipse
from reflector_cli.requirements.coverage.densities import CosecantDensity, Density, GaussianDensity
from reflector_cli.requirements.coverage.regions import Geo, Polygon
from reflector_cli.requirements.coverage.table_density import TableDensity
from reflector_cli.solvers.horns.feed import ProfileFeed

# The first that matches a spec is used.
GEOMETRIES: list[type[Geometry]] = [
    GivenDualGeometry,
    GivenGeometry,
    BoughtDualGeometry,
    BoughtGeometry,
    RingFocusGeometry,
    AnnularGeometry,
    DualGeometry,
    ApertureGeometry,
    ConeGeometry,
]

FEEDS: dict[str, type[Feed]] = {
    "cosine": CosineFeed,
    "gaussian": GaussianFeed,
    "horn": HornFeed,
    "profile": ProfileFeed,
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
