"""`mtkit init` and `mtkit profile`: a site file and a profile, from answers, a model or a point list."""
