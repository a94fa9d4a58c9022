"""CUDA kernels, and the driver that answers the rules' requests on a device. Only `devices` loads without CUDA."""
