"""The default filter: FastSLAM on submaps that all particles share."""
