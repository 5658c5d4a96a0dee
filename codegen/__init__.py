"""From a description of a controller to a firmware tree, an image or a loaded library."""
