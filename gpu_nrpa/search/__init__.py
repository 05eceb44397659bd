"""The algorithms. They know tensors and back ends, and nothing of files or CUDA."""
