"""What a replication decides. The same source is compiled for the CPU and for the GPU."""
