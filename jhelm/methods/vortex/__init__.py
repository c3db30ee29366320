"""A vortex sheet on the wall and the free line, for plane flows and bodies of revolution."""
