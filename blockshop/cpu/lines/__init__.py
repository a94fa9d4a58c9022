"""The kernels for several lines. Each line has a workspace of its own."""
