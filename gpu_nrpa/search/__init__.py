"""The algorithms. They know arrays and back ends, and nothing of files or CUDA."""
