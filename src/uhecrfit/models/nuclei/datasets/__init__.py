"""What was measured. Each kind of data set is one class."""
