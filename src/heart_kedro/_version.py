"""The release number, apart from the root so that no module must import that."""

__version__ = "0.1.0"
