"""The steps that the workflow, the command line and the Python API share."""
