"""What shines. Each kind of component is one class."""
