"""Whole tasks that join the layers below and write files."""
