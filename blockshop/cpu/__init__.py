"""The CPU back end: vector kernels, and the driver that answers the rules' requests."""
