"""The rules between a spec's keys, which depend on the kinds of hardware and of goal."""
