"""From a scene to its field. Nothing here knows what is asked of the antenna, or how it was shaped."""
