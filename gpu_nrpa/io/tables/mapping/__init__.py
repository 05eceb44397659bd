"""What each sheet, column and word means, and the views of that."""
