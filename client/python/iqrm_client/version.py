"""Made by deploy/regenerate.sh."""

__version__ = "0.2.0"
