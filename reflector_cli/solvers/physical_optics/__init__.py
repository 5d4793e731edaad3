"""Physical optics: the feed illuminates the first mirror, and each mirror illuminates the next."""
