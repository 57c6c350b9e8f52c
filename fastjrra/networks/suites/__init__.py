"""The benchmark networks that come with the package."""
