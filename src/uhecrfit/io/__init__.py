"""Downloads, readers and versioned artefacts."""
