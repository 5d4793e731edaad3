"""The HTML report: a data sheet of one page, and then the design review. The markup is in ../templates."""
