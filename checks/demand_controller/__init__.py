"""A demand controller's own record of a site's load, from the frames that it sends."""
