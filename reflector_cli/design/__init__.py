"""A spec as objects: hardware and requirements, joined into beams. And the result that is made for them."""
