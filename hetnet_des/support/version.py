"""The package's version, here so that no layer has to import the top package."""

__version__ = "0.1.0"
