"""The spec: its keys, their spelling, and the rules between them."""
