"""The host's compiled code: vectorised playouts, adapt and the nested levels."""
