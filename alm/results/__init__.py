"""The cube, its file, its manifest and the folder that holds them."""
