"""The kinds of feed, shape and density that a spec can name. The first of each is the default."""

from reflector_cli.antenna.contours import Circle, Ellipse, Pencil, Shape, Superellipse
from reflector_cli.antenna.densities import Density, GaussianDensity
from reflector_cli.antenna.feeds import CosineFeed, Feed, GaussianFeed

FEEDS: dict[str, type[Feed]] = {
    "cosine": CosineFeed,
    "gaussian": GaussianFeed,
}

SHAPES: dict[str, type[Shape]] = {
    "circle": Circle,
    "pencil": Pencil,
    "ellipse": Ellipse,
    "superellipse": Superellipse,
}

DENSITIES: dict[str, type[Density]] = {
    "gaussian": GaussianDensity,
}
