"""Writing and reading the folders of stress tests and analyses."""
